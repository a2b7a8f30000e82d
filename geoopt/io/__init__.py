"""Files in and out: people's tables, other programs' formats, gathers, and our own results."""
