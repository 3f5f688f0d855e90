"""Turns the files and DataFrames that people have into checked data."""
