"""The rows of an earth model, an array (4, layers) in SI. The half-space's thickness is ignored."""

THICKNESS, VP, VS, DENSITY = range(4)
