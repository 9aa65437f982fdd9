"""The one test of whether a price is unique, or was chosen from a range."""

from __future__ import annotations

import numpy as np

from gaslmp.result.price_errors import median_price
from gaslmp.tables.resolved import Flags, Floats

_NARROWEST = 1e-4
"""As a share of the price, or of the median price if greater. Five digits can show no less."""


@np.errstate(invalid="ignore")
def is_ranged(price: Floats, low: Floats, high: Floats) -> Flags:
    """For all the prices of one network in one result."""
    scale = np.maximum(np.abs(price), median_price(price))
    return np.asarray(high - low > np.maximum(_NARROWEST * scale, 1e-12))
