"""Mapping files, which say what cannot be guessed."""
