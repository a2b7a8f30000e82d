"""Other programs' formats, one to a file."""
