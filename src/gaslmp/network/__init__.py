"""A case as one graph of conduits and devices, whatever tables its elements came from."""
