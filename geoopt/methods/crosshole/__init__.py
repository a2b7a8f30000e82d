"""Crosshole travel-time tomography."""
