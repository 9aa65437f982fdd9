"""Loads: bids for power. Welfare gains price·q − slope·q²/2."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.bus import PRICE
from gaslmp.elements.element import Results, Sales
from gaslmp.elements.power_trader import TRADED, TRADER, PowerTrader
from gaslmp.elements.redispatch import redispatch_max
from gaslmp.model.state import State
from gaslmp.tables.column import IN_SERVICE, by_name, number, since, size
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import Floats, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings


class Loads(PowerTrader):
    """Bids for power, each at one bus."""

    table, inflow = "loads", -1.0
    columns = by_name(
        *TRADER,
        number("price", PRICE, "The most that it pays. With `min` equal to `max` it needs none"),
        size("slope", "power_slope", "How far its price falls for each unit", 0.0),
        redispatch_max("electric_power"),
        IN_SERVICE,
    )
    result_columns = since(3, *TRADED)

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        unpriced, is_firm = rows.absent("price"), (rows["min"] == rows["max"]).all(axis=0)
        remedy = "Give one, or make it firm with a min that equals its max."
        rows.error(unpriced & ~is_firm, "price", "{id} has no price.", remedy)
        rows["price"] = np.where(unpriced, 0.0, rows["price"])

    def results(self, state: State) -> Results:
        return self.traded(state)

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        return {"paid_by_loads": results["payment"]}

    @classmethod
    def sales(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Sales:
        energy = -results["quantity"] * case.horizon.seconds[:, None]
        none = np.zeros(energy.shape)
        return Sales(none, none, results["surplus"], energy, np.nan_to_num(results["price"]))
