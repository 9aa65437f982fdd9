"""How fast a quantity may change from one step to the next.

    −ramp_down ≤ (q − q a step before) / the time between the steps' middles ≤ ramp_up

A periodic horizon's first step follows its last, unless `initial` gives the quantity before it.
An outage starts at once. After it q rises from zero, by its ramp or to its `min` if that is more.
"""

from __future__ import annotations

from math import inf

import numpy as np

from gaslmp.model.bounds import UPPER, Owners
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import Column, ResultColumn, constant, size
from gaslmp.tables.resolved import Floats, Indices


def ramp_columns(rate: str, quantity: str) -> tuple[Column, ...]:
    return (
        size("ramp_up", rate, "Fastest rise between steps", inf),
        size("ramp_down", rate, "Fastest fall between steps", inf),
        constant("initial", quantity, "Its quantity just before the horizon, for the ramps"),
    )


def ramp_price(price: str) -> ResultColumn:
    return ResultColumn("ramp_price", price, "What its ramps make one more unit cost", since=3)


class Ramps:
    def __init__(self, model: ModelBuilder, table: str, quantity: Indices, scale: Floats) -> None:
        case, rows = model.case, model.case[table]
        self._builder, self._count = model.builder, len(rows)
        initial, serving, seconds = rows["initial"][0], rows["in_service"], model.seconds
        self._wraps = np.isnan(initial) & case.is_periodic & (len(seconds) > 1)
        applies, returns = serving.copy(), ~np.roll(serving, 1, axis=0)
        applies[0] &= self._wraps | ~np.isnan(initial)
        returns[0] &= self._wraps
        applies &= case.horizon.intraday & (np.minimum(rows["ramp_up"], rows["ramp_down"]) < inf)
        self._rows = limited = np.flatnonzero(applies.any(axis=0))
        self._law = quantity[:, :0]
        if not len(limited):
            return
        between = np.tile((seconds + np.roll(seconds, 1, axis=0)) / 2, len(limited))
        between[0, ~self._wraps[limited]] = seconds[0]
        rate = model.builder.variables(between.shape, scale[:, limited].max(axis=0) / between)
        self._law = model.builder.equate((-between, rate))
        model.builder.add_constant(self._law[0], -np.nan_to_num(initial[limited]))
        self.count(np.arange(len(rows)), 1.0, quantity)
        owners = Owners(table, limited, when=applies[:, limited])
        for name, sign, end in (("ramp_up", 1.0, "min"), ("ramp_down", -1.0, "max")):
            start_up = np.where(returns, sign * rows[end], 0.0)[:, limited] / between
            fastest = np.maximum(rows[name][:, limited], start_up)
            model.limits.add(owners, name, rate, UPPER, fastest, sign=sign)

    def count(self, rows: Indices, sign: float, variables: Indices) -> None:
        """Make these variables a part of those rows' quantities."""
        mine = np.isin(rows, self._rows)
        law, own = self._law[:, np.searchsorted(self._rows, rows[mine])], variables[:, mine]
        self._builder.add(law, (sign, own))
        self._builder.add(law[1:], (-sign, own[:-1]))
        self._builder.add(law[:1], (-sign * self._wraps[rows[mine]], own[-1:]))

    def price(self, state: State) -> Floats:
        price, worth = np.zeros((len(state.seconds), self._count)), state.multipliers[self._law]
        later = np.roll(worth, -1, axis=0)
        later[-1] *= self._wraps[self._rows]
        price[:, self._rows] = (later - worth) / state.seconds
        return price
