"""The four methods. Each takes a network's arrays and a `Run`, and returns an `Answer`."""
