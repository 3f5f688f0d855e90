"""A user's changes to a full model."""
