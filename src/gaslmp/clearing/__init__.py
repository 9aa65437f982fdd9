"""The welfare problem: its formulation, the search for its optimum, and why it may have none."""
