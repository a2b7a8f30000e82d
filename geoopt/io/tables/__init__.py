"""Tolerant reading of people's tables."""
