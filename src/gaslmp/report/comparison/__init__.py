"""A comparison of two results: on a terminal, as a page, and as tables."""
