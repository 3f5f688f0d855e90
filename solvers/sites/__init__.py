"""Choosing sites: branch and bound on a priced bound."""
