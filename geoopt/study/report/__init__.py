"""A study's page, and its tables as files."""
