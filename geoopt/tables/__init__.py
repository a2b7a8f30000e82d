"""Tolerant reading of people's tables, and safe writing of ours."""
