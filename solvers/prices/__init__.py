"""Solving the products at given prices, and the search for the prices that prove the optimum."""
