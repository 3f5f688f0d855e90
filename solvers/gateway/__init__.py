"""The one way from a Pyomo model to a solver."""
