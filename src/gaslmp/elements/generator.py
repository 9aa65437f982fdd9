"""Generators: offers of power, which may burn gas.

    welfare loses fixed_cost + price·q + slope·q²/2        fuel = heat_rate·q, drawn at `node`

The fuel is paid for at that node's price. `cost_blocks` may raise the price in steps.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.bus import PRICE
from gaslmp.elements.carbon import CARBON_COST
from gaslmp.elements.cost_blocks import CostBlocks
from gaslmp.elements.element import Results, Sales, node_ids
from gaslmp.elements.heat_rate import HEAT_RATE, fill_from_efficiency
from gaslmp.elements.power_trader import TRADED, TRADER, PowerTrader
from gaslmp.elements.ramps import Ramps, ramp_columns, ramp_price
from gaslmp.elements.redispatch import redispatch_max
from gaslmp.model.builder import POWER, ModelBuilder
from gaslmp.model.network import NetworkBuilder, Traders
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    TEXT,
    ResultColumn,
    by_name,
    node_link,
    number,
    since,
    size,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import Floats, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings


class Generators(PowerTrader):
    """Power stations, each at one bus. One that has a `node` burns gas from there."""

    table, inflow = "generators", 1.0
    words = "power plants, power stations"
    columns = by_name(
        *TRADER,
        number(
            "price",
            PRICE,
            "Its cost for each unit, apart from gas",
            default=0.0,
            words="marginal cost, variable cost",
        ),
        size("slope", "power_slope", "How far that cost rises for each unit", 0.0),
        number("fixed_cost", "running_cost", "Its cost while it is in service", default=0.0),
        *ramp_columns("power_ramp", "electric_power"),
        node_link("node", "Where it takes gas", words="gas node"),
        *HEAT_RATE,
        redispatch_max("electric_power"),
        IN_SERVICE,
    )
    result_columns = since(
        3,
        *TRADED,
        ResultColumn("node", TEXT, "Where it takes gas"),
        ResultColumn("fuel", "flow", "The gas that it burns"),
        ResultColumn("fuel_cost", "money", "That gas at its node's price"),
        ramp_price(PRICE),
        CARBON_COST,
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        fill_from_efficiency(rows, settings)
        burns = rows["node"] != ""
        message, remedy = "{id} takes gas but has no heat_rate.", "Give one, or an efficiency."
        lacks = rows.absent("heat_rate") & rows.absent("efficiency")
        rows.error(burns & lacks, "heat_rate", message, remedy)
        message = "{id} has a heat rate but no node, so its gas would cost nothing."
        remedy = (
            "Give the node where it takes gas. If it burns another fuel, put that in its price."
        )
        rows.error(~burns & ~np.isnan(rows["heat_rate"]), "node", message, remedy)
        message = "{id} burns gas, so its min cannot be below zero."
        rows.error(burns & (rows["min"] < 0), "min", message, "Correct it.")
        rows["heat_rate"] = np.where(burns, rows["heat_rate"], 0.0)

    @classmethod
    def own_price_ends(cls, case: Resolved) -> Floats:
        return CostBlocks(case).first_start

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        super().connect(graph)
        if blocks := CostBlocks(graph.case):
            rows, own = graph.case[cls.table], blocks.owner
            most = np.clip(rows["max"][:, own] - blocks.start, 0.0, blocks.width)
            most = np.where(rows["in_service"][:, own] & np.isfinite(blocks.start), most, 0.0)
            fuel = rows.links["node"][own], rows["heat_rate"][:, own]
            graph.power_traders.append(
                Traders(rows.links["bus"][own], True, blocks.price, 0.0, most, *fuel)
            )

    def __init__(self, model: ModelBuilder) -> None:
        super().__init__(model)
        rows, self.blocks = model.case[self.table], CostBlocks(model.case)
        if self.blocks:
            self.blocks.write(model, self.accepted)
        self.ramps = Ramps(model, self.table, self.accepted, model.flow_scale(rows["max"], POWER))
        burns = rows.links["node"] >= 0
        fuel = -rows["heat_rate"][:, burns], self.accepted[:, burns]
        model.inject(rows.links["node"][burns], fuel, gives=0.0)
        if model.mixing is not None:
            step = model.in_substeps.case.market_step
            model.mixing.burn(rows.links["node"][burns], -fuel[0][step], fuel[1][step])
        model.builder.constant += float(_fixed_costs(model.case).sum())

    def results(self, state: State) -> Results:
        rows, ramping = state.case[self.table], self.ramps.price(state)
        gas_price = np.pad(state.price, ((0, 0), (0, 1)))[:, rows.links["node"]]
        carbon = np.zeros(gas_price.shape)
        if state.blend is not None:
            carbon = state.network.case.step_means(state.blend.carbon_cost(rows.links["node"]))
        columns = self.traded(state, rows["heat_rate"] * (gas_price + carbon), ramping, self.blocks)
        fuel = rows["heat_rate"] * columns["quantity"]
        premiums = self.blocks.premiums(columns["quantity"]) * state.seconds
        return columns | {
            "surplus": columns["surplus"] - _fixed_costs(state.case) - premiums,
            "fuel": fuel,
            "fuel_cost": np.nan_to_num(gas_price) * fuel * state.seconds,
            "ramp_price": ramping,
            "carbon_cost": carbon * fuel * state.seconds,
        }

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        paid = {"paid_to_generators": results["payment"], "paid_by_offtakers": results["fuel_cost"]}
        return paid | {"carbon_cost": results["carbon_cost"]}

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        return super().labels(case, results) | {
            "node": node_ids(case, case[cls.table].links["node"])
        }

    @classmethod
    def sales(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Sales:
        seconds = case.horizon.seconds[:, None]
        mass, energy = results["fuel"] * seconds, results["quantity"] * seconds
        price = np.divide(results["fuel_cost"], mass, out=np.zeros(mass.shape), where=mass > 0)
        return Sales(-mass, price, results["surplus"], energy, np.nan_to_num(results["price"]))


def _fixed_costs(case: Resolved) -> Floats:
    rows = case["generators"]
    return np.asarray(rows["fixed_cost"] * rows["in_service"] * case.horizon.seconds[:, None])
