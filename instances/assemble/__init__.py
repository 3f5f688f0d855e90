"""Stage 5 of reading: from long tables to one network."""
