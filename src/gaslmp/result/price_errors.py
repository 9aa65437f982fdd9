"""How far the prices of an intraday market may be from those of exact physics."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaslmp.result.outcome import Columns
from gaslmp.tables.resolved import Floats

PRICED = ("nodes", "buses")
NOTABLE_ERROR = 0.01
"""A greater `step_error` is worth a clearing with `accuracy`."""


def median_price(prices: Floats) -> float:
    sizes = np.abs(prices[~np.isnan(prices)])
    return float(np.median(sizes)) if len(sizes) else np.nan


@np.errstate(divide="ignore", invalid="ignore")
def error_shares(price: Floats, error: Floats, median: float | None = None) -> Floats:
    """Each error as a share of its price, or of the median price where that is greater."""
    scale = np.maximum(np.abs(price), median_price(price) if median is None else median)
    # Where most prices are zero, any change in one of those is all of it.
    return np.where(scale != 0, error / scale, np.sign(error))


def step_error(tables: Mapping[str, Columns]) -> float | None:
    """The greatest of those shares at any node or bus. None if no error was measured."""
    measured = [table for name in PRICED if "price_error" in (table := tables.get(name, {}))]
    shares = [error_shares(table["price"], table["price_error"]) for table in measured]
    greatest = np.fmax.reduce(np.concatenate([[np.nan], *shares], axis=None))
    return None if np.isnan(greatest) else float(greatest)
