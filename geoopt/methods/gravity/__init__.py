"""Gravity profiles over simple buried bodies."""
