"""Stage 2 of reading: from a sheet to its tables, each with a header."""
