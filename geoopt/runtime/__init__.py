"""How work is run: threads, processes, compilation, progress and registries."""
