"""Each file adds one feature's rows and side columns to a builder."""
