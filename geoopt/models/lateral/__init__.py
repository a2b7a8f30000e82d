"""Layered models along a line, each tied to its neighbours."""
