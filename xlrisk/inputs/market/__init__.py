"""From prices, caps, currencies and the rest to a checked `Market`, with its findings."""
