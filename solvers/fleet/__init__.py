"""The methods for the fleet L-task."""
