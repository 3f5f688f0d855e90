"""The tables and columns that hubflow knows, the words they go by, and what reading reports."""
