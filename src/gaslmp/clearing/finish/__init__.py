"""The choice among equally good dispatches, and the ranges of their prices."""
