"""Spatial branch and bound, which proves how far a solution is from the global optimum."""
