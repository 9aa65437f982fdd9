"""Reductions of a program and of its bounds that need no solve."""
