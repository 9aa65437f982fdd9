"""The set of valid multipliers at an optimum: its extent, and the one that is chosen."""
