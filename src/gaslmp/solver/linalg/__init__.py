"""Sparse linear systems and linear programs."""
