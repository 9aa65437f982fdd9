"""Buses: places on a power grid that have one angle and one price.

    power in − power out = 0

The price is the multiplier of that balance.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from gaslmp.elements.element import Element, Results, node_ids
from gaslmp.elements.node import POSITIONS, price_error, spread_columns
from gaslmp.elements.redispatch import SECURITY
from gaslmp.model.state import State
from gaslmp.tables.column import IN_SERVICE, TEXT, ResultColumn, by_name, since
from gaslmp.tables.resolved import Resolved

PRICE = "electricity_price"


class Buses(Element):
    """Places on the power grid, each with an angle and a price."""

    table, keeps_to_step = "buses", True
    columns = by_name(*POSITIONS, IN_SERVICE)
    result_columns = since(
        3,
        ResultColumn("price", PRICE, "The cost of one more unit here; null if no power can reach"),
        ResultColumn("price_low", PRICE, "What one unit less would save"),
        ResultColumn("price_high", PRICE, "What one unit more would cost"),
        ResultColumn("energy", PRICE, "The price at `reference`"),
        ResultColumn("congestion", PRICE, "The rest: from lines' limits, and links' losses"),
        ResultColumn("angle", "angle", "Of the voltage, against one bus of its AC island"),
        ResultColumn("reference", TEXT, "The bus from which congestion is counted"),
        ResultColumn("price_range", TEXT, "`exact`, or `wider` than the true range may be"),
        *spread_columns(PRICE),
        price_error(PRICE),
        replace(SECURITY, holds=PRICE),
    )
    memos = since(
        3,
        ResultColumn("paid_by_loads", "money", "For power"),
        ResultColumn("paid_by_drives", "money", "For power: the grid's part of `electricity_cost`"),
        ResultColumn("paid_to_generators", "money", "For power"),
        ResultColumn("power_balance", "money", "What is paid in for power, less what is paid out"),
    )

    def results(self, state: State) -> Results:
        """Pricing adds the ranges and the components, and the lines know the angles."""
        return {"price": state.power.price, "angle": state.formulation.parts["lines"].angles(state)}

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        return {"reference": node_ids(case, results["reference"], "buses")}
