"""From a method's answer to a checked result, its tables and its prices."""
