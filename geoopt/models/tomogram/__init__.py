"""A grid of velocities, fitted to travel times under smoothing."""
