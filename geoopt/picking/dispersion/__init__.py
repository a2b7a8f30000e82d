"""Picking a dispersion curve."""
