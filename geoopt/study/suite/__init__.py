"""Seeded random grounds, and blind trials of the error bars on them."""
