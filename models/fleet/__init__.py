"""The fleet L-task (2)–(5): its rules, aircraft costs, grid and Pyomo model."""
