"""A cleared market as users see it: tables in their units, and the file that stores them."""

from gaslmp.result.result import Result

__all__ = ["Result"]
