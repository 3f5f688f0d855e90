"""What is claimed of a network: that a plan is feasible, that none is cheaper, or that there is none."""
