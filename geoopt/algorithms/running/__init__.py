"""Finding an algorithm by name, and running any within a budget."""
