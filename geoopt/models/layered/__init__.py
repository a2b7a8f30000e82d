"""A stack of layers, and the data terms that are fitted with it."""
