"""Page templates, the theme, and the figures that every method shares."""
