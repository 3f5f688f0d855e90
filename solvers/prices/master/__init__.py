"""The restricted masters, whose duals are the next prices."""
