"""Heuristics that choose the modes of many switches."""
