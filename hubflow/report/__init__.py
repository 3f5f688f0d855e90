"""A plan as one page that works offline."""
