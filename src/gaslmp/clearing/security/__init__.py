"""Dispatches from which every contingency has a feasible state."""
