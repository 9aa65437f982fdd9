"""What the user states: the tables, their units, overlays and checks."""

from gaslmp.case.case import Case

__all__ = ["Case"]
