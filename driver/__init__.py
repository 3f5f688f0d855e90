"""Plan multi-product flows through hubs, with a proof of every answer."""
