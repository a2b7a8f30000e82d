"""First arrivals through a grid of velocities."""
