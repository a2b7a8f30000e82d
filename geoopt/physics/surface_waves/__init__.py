"""Rayleigh and Love waves in flat elastic layers."""
