"""From grids of cells to checked data, and back to clean tables. Files are the `reading` package's job."""
