"""The `prices` method: Dantzig–Wolfe decomposition on the capacities (5)."""
