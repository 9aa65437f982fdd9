"""Ways to show a result: on a terminal, in words, and in files."""
