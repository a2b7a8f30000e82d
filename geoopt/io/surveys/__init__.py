"""A file of each kind of measurement, whatever its format, as a checked survey in SI."""
