"""A market as a program, and what can be said of it without a search."""
