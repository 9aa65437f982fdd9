"""What generators and loads share: each trades power at one bus, with min ≤ q ≤ max."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.bus import PRICE
from gaslmp.elements.cost_blocks import Block, CostBlocks
from gaslmp.elements.element import Element, Results, node_ids
from gaslmp.elements.position import POSITION, TIE, positions
from gaslmp.elements.redispatch import REDISPATCH_PAYMENT
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import POWER, ModelBuilder, Trade
from gaslmp.model.network import NetworkBuilder, Traders
from gaslmp.model.state import State
from gaslmp.tables.column import PARTICIPANT, TEXT, ResultColumn, bus_link, number
from gaslmp.tables.resolved import Floats, Resolved

_LEAST_PRICE = 1e-3
"""A price of zero is known to the precision of one at this share of the usual price."""

# fmt: off
TRADER = (
    PARTICIPANT,
    bus_link("bus", "Where it connects"),
    number("min", "electric_power", "Quantity that must clear", default=0.0, not_above="max",
           no_limit=-np.inf, words="min power, Pmin"),
    number("max", "electric_power", "Greatest quantity", default=np.inf,
           words="max power, Pmax, capacity", doubtful="quantity, power, load, demand"),
)
# fmt: on
TRADED = (
    ResultColumn("participant", TEXT, "Who is settled for it"),
    ResultColumn("bus", TEXT, "Where it trades"),
    ResultColumn("quantity", "electric_power", "What clears"),
    ResultColumn("price", PRICE, "Its bus's price"),
    ResultColumn("payment", "money", "Price × quantity"),
    ResultColumn("surplus", "money", "What it gains over its own costs or price"),
    POSITION,
    REDISPATCH_PAYMENT,
)


class PowerTrader(Element):
    keeps_to_step = True
    inflow: ClassVar[float]
    """1 if it sells, and −1 if it buys."""

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows, sells = graph.case[cls.table], cls.inflow > 0
        if not len(rows):
            return
        bus, price = rows.links["bus"], rows["price"]
        least, most = np.where(rows["in_service"], [rows["min"], rows["max"]], 0.0)
        fuel = rows.links.get("node", -1), rows.columns.get("heat_rate", 0.0)
        most = np.minimum(most, cls.own_price_ends(graph.case))
        own = Traders(
            bus,
            sells,
            price,
            np.maximum(np.minimum(least, most), 0.0),
            np.maximum(most, 0.0),
            *fuel,
        )
        graph.power_traders += own.as_flat_steps(rows["slope"])
        if (least < 0).any():
            reverse = np.maximum(-most, 0.0), np.maximum(-least, 0.0)
            graph.power_traders.append(Traders(bus, not sells, price, *reverse))

    @classmethod
    def own_price_ends(cls, case: Resolved) -> Floats | float:
        """The quantity above which each row's `price` no longer holds."""
        return np.inf

    def __init__(self, model: ModelBuilder) -> None:
        rows = model.case[self.table]
        self.accepted = model.balances[POWER][:, :0]
        if not len(rows):
            return
        serving, least, most = rows["in_service"], rows["min"], rows["max"]
        outer, size = np.where(serving, np.inf, 0.0), np.maximum(most, -least)
        # A minimum above zero is a limit that a diagnosis may relax, but never past zero.
        self.accepted = model.builder.variables(
            most.shape,
            model.flow_scale(size, POWER),
            np.where(least < 0, -outer, 0.0),
            outer,
            self.inflow * rows["price"] * model.seconds * serving,
            curvature=rows["slope"] * model.seconds,
        )
        owners = Owners(self.table, np.arange(len(rows)), when=serving)
        model.limits.add(
            owners, "min", self.accepted, LOWER, least, when=least != 0, rank=Rank.TRADE
        )
        model.limits.add(owners, "max", self.accepted, UPPER, most, rank=Rank.TRADE)
        model.builder.add(model.balances[POWER][:, rows.links["bus"]], (self.inflow, self.accepted))
        model.trades.append(Trade(owners, "max", self.accepted, 2.0, POWER))

    def traded(
        self,
        state: State,
        fuel: Floats | float = 0.0,
        ramping: Floats | float = 0.0,
        blocks: CostBlocks | None = None,
    ) -> Results:
        """Each unit also costs `fuel`, which is NaN where there is none to be had."""
        rows, quantity = state.case[self.table], state.values[self.accepted]
        price, rise = state.power.price[:, rows.links["bus"]], rows["slope"] * quantity
        ramping = ramping + state.redispatch_price.get(self.table, 0.0)
        idle = np.isnan(price + fuel) | ~rows["in_service"]
        quantity = np.where(idle, 0.0, quantity)
        energy, margin = quantity * state.seconds, np.nan_to_num(price - rows["price"] - fuel)
        usual = state.formulation.usual_price * state.formulation.scaling.power.gas_equivalent
        above, scale = self.inflow * (rise + ramping) - margin, np.fmax(np.abs(price), usual)
        last = Block(0.0, rows["min"], rows["max"])
        if blocks:
            last = blocks.deciding(quantity, TIE * scale - above)
        above = (above + last.premium) / scale
        gains = self.inflow * above < 0
        has_room = np.where(gains, quantity < last.most, quantity > last.least)
        # What is rounded away must be slight beside this payment, and not only a usual one.
        is_slight = np.abs(margin) <= TIE / 2 * np.fmax(np.abs(price), _LEAST_PRICE * usual)
        breaks_even = is_slight & (rise == 0) & (ramping == 0)
        return {
            "quantity": quantity,
            "price": price,
            "payment": np.nan_to_num(price) * energy,
            "surplus": np.where(breaks_even, 0.0, (self.inflow * margin - rise / 2) * energy),
            "position": positions(above, has_room, idle),
        }

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        rows = case[cls.table]
        return {
            "participant": rows["participant"],
            "bus": node_ids(case, rows.links["bus"], "buses"),
        }
