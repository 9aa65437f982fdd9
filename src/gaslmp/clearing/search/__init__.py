"""The search for the dispatch with the most welfare, and for a bound on it."""
