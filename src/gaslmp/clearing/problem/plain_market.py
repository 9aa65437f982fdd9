"""One plain statement for all the steady markets that differ only in how they are written.

A search among many modes is chaotic: the last bit of one figure can lead it to another local
optimum, with other prices. So it runs on this statement, and its answer is carried to the user's.
Rows need no sorting, since a resolved case has them in the order of their ids.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.restating import rows_of
from gaslmp.elements import ELEMENTS
from gaslmp.elements.totals import steady_limits
from gaslmp.model.scaling import MORE_POWER_THAN_THE_WORLD_USES, MORE_THAN_THE_WORLD_USES
from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.tables.resolved import SECONDS_PER_DAY, Resolved, Table

_BITS = 36
"""Kept of each figure: enough to hide a change of units, and far finer than any proof's margin."""
_NO_LIMIT = {
    "flow": MORE_THAN_THE_WORLD_USES,
    "mass": MORE_THAN_THE_WORLD_USES * SECONDS_PER_DAY,
    "power": MORE_POWER_THAN_THE_WORLD_USES,
    "electric_power": MORE_POWER_THAN_THE_WORLD_USES,
}
"""For each dimension, the size from which a limit only stands for none."""


def remote_orders(case: Resolved, price_cap: float) -> Flags:
    """Offers that need not trade, and limited bids, at prices beyond any that should be seen."""
    orders = _with_totals_as_flows(case)
    is_limited = orders["max"] < _NO_LIMIT["flow"]
    has_end = np.where(orders["side"] == "offer", orders["min"] == 0, is_limited)
    is_simple = (orders["total_min"] == 0) & (orders["slope"] == 0) & (orders["p_min"] == 0)
    return np.asarray((has_end & is_simple & (orders["price"] > price_cap))[0])


def plain_market(case: Resolved, remote: Flags) -> Resolved:
    """The `remote` offers are left out, and such bids are firm.

    Without any it is a relaxation, so that its bound holds for the case too.
    """
    tables = {name: _without_remote_limits(name, table) for name, table in case.tables.items()}
    orders = _with_totals_as_flows(replace(case, tables=tables))
    orders = _changed(orders, remote, min=orders["max"], price=0.0)
    tables["orders"] = rows_of(orders, ~remote | (orders["side"] == "bid"))
    for name, table in tables.items():
        tables[name] = replace(table, columns={k: _rounded(v) for k, v in table.columns.items()})
    return replace(case, tables=tables)


def _without_remote_limits(name: str, table: Table) -> Table:
    columns = dict(table.columns)
    for column in ELEMENTS[name].columns.values() if name in ELEMENTS else ():
        if column.dimension in _NO_LIMIT and column.default in (np.inf, -np.inf):
            is_remote = np.sign(column.default) * table[column.name] >= _NO_LIMIT[column.dimension]
            columns[column.name] = np.where(is_remote, column.default, table[column.name])
    return replace(table, columns=columns)


def _with_totals_as_flows(case: Resolved) -> Table:
    """Lost load may curtail a bid's `min` but not its total, so then those two stay apart."""
    orders, (least, most) = case["orders"], steady_limits(case)
    may_fall_short = (orders["side"] == "bid") & np.isfinite(case.value_of_lost_load)
    is_same = (_rounded(least) <= _rounded(most)) & ~(may_fall_short & (least > orders["min"]))
    return _changed(orders, is_same, min=least, max=most, total_min=0.0, total_max=np.inf)


def _changed(table: Table, where: Flags, **values: Floats | float) -> Table:
    changed = {name: np.where(where, value, table[name]) for name, value in values.items()}
    return replace(table, columns={**table.columns, **changed})


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype != np.float64:
        return values
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**_BITS), exponent - _BITS))
