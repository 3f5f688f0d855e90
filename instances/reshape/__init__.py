"""Stage 4 of reading: from any layout to a long table of checked names and numbers."""
