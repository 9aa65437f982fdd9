"""Markets that start where another left off, and a day that is cleared again as it goes on."""

from gaslmp.rolling.rolled import Rolled
from gaslmp.rolling.runs import roll
from gaslmp.rolling.state import start_from

__all__ = ["Rolled", "roll", "start_from"]
