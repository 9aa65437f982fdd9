"""Text and figures as a page stores them: each text once, and each figure as it is shown."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.report.words import Digits

Data = dict[str, Any]


class Numbering(dict[Any, int]):
    """Gives each key that is looked up the next number, the first time."""

    def __missing__(self, key: Any) -> int:
        self[key] = len(self)
        return self[key]


def rounded(values: ArrayLike, digits: Digits | None = None) -> list[float | None]:
    """Flat, and with None for a null. Without `digits`, each is rounded to six digits."""
    pattern = f".{digits.decimals}f" if digits else ".6g"
    shown = (float(format(value, pattern)) for value in np.ravel(values).tolist())
    return [int(it) if it.is_integer() else it if math.isfinite(it) else None for it in shown]


def style(unit: str, digits: Digits | None) -> Data:
    """How the scripts write the figures."""
    return {
        "unit": unit,
        "decimals": digits and digits.decimals,
        "signed": digits and digits.is_signed,
    }
