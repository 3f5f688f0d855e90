"""Stage 3 of reading: which table each is, and what its columns mean."""
