"""Min-cost flows, one for each product: the engines under every decomposition."""
