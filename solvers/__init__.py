"""The methods, their results and the gateway to LP solvers. Use them through `hubflow`."""
