"""First arrivals, for refraction."""
