"""The traded value, of which a relative gap is a share. No constant in welfare is a part of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.tables.resolved import Resolved

TRADERS = ("orders", "generators", "loads")
_DEAR = 10.0
"""No order counts for more than this multiple of the highest price that an order sets."""
_NO_TRADE = 1e-6
"""A quantity below this share of the largest is rounding."""
_LEAST_BASE = 1e-8
"""No solve resolves a smaller change in the objective."""


class _Trades(NamedTuple):
    """Each field has shape (steps, traders)."""

    quantity: Floats
    least: Floats
    most: Floats
    sells: Floats
    """1 for a seller and −1 for a buyer."""
    price: Floats
    slope: Floats


def gap_base(formulation: Formulation, x: Floats, objective: float) -> float:
    """The traded value of a point of the search, in the objective's units. It is never zero."""
    values, parts = formulation.values(x), formulation.parts
    accepted = {name: values[parts[name].accepted] for name in TRADERS}
    curtailed = np.zeros(accepted["orders"].shape)
    curtailed[:, parts["orders"].curtailable] = values[parts["orders"].curtailed]
    case, welfare = formulation.network.case.market, formulation.welfare(objective)
    money = traded_value(case, accepted, curtailed, welfare)
    return max(money / formulation.scales.objective, _LEAST_BASE)


def traded_value(
    case: Resolved, accepted: Mapping[str, Floats], curtailed: Floats, welfare: float
) -> float:
    """The volumes of gas and of power, each times the mean price that its traders ask.

    An order's `accepted` quantity includes what is curtailed, which counts as sold at the value of
    lost load. Where only firm or free quantities trade, this is what the dispatch costs to run.
    """

    def trades(table: str, sells: Floats | float) -> Floats:
        rows = case[table]
        price = np.nan_to_num(rows["price"])
        return _stacked(accepted[table], rows["min"], rows["max"], sells, price, rows["slope"])

    shed = _stacked(curtailed, 0.0, np.inf, 1.0, np.nan_to_num(case.value_of_lost_load), 0.0)
    markets = [[trades("orders", np.where(case["orders"]["side"] == "bid", -1.0, 1.0)), shed]]
    if len(case["buses"]):
        markets.append([trades("generators", 1.0), trades("loads", -1.0)])
    gas_and_power = [_Trades(*np.concatenate(each, axis=2)) for each in markets]
    seconds = case.horizon.seconds[:, None]
    if value := sum(_value(each, seconds) for each in gas_and_power):
        return value
    generators = case["generators"]
    constant = float((generators["fixed_cost"] * generators["in_service"] * seconds).sum())
    for quantity, _, _, sells, price, slope in gas_and_power:
        constant += float(((sells * price + slope * quantity / 2) * quantity * seconds).sum())
    return abs(welfare + constant)


def _stacked(*fields: Floats | float) -> Floats:
    return np.array(np.broadcast_arrays(*fields))


def _value(trades: _Trades, seconds: Floats) -> float:
    quantity, least, most, sells, price, slope = trades
    rounding = _NO_TRADE * largest(quantity)
    firm = np.clip(quantity, np.minimum(most, 0.0), np.maximum(least, 0.0))
    chosen = np.where(np.abs(quantity - firm) > rounding, quantity - firm, 0.0)
    cost = (sells * price + slope * (quantity + firm) / 2) * np.sign(chosen)
    if not cost.any():
        return 0.0
    # An offer that sells shows how high prices are. A bid shows it only if it is not filled.
    sets_price = (cost > 0) | (np.minimum(quantity - least, most - quantity) > rounding)
    highest = largest(cost[sets_price]) or np.abs(cost[cost != 0]).min()
    capped = np.minimum(np.abs(cost), _DEAR * highest)
    mean_price = np.average(capped, weights=np.abs(chosen) * seconds)
    sold = sells * quantity * seconds
    return float(mean_price * max(sold[sold > 0].sum(), -sold[sold < 0].sum()))
