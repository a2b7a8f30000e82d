"""From a problem or a file to a saved result."""
