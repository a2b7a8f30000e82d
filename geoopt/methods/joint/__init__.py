"""Refraction and dispersion over shared layers."""
