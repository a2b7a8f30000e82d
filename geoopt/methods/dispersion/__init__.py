"""Surface-wave dispersion over flat layers."""
