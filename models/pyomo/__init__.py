"""The parts of a Pyomo model, and how to read one."""
