"""Repeated runs, Metropolis-Hastings sampling, resolution, and warnings."""
