"""The paper's models, with its equation numbers."""
