"""GRAIL's slack nodes, traders (gnodes) and baseline flows, as orders."""

from __future__ import annotations

from typing import Any

import numpy as np

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.grail.folder import Parameters
from gaslmp.formats.grail.network import GrailNetwork, Item, node_record
from gaslmp.formats.grail.profiles import Profiles
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.resolved import Floats

_KINDS = {"price": "price", "min": "flow", "max": "flow", "p_fixed": "pressure"}


class GrailMarket:
    """Adds the nodes and the orders to a builder, with a series for each cell that varies."""

    def __init__(self, builder: CaseBuilder, profiles: Profiles, parameters: Parameters) -> None:
        self._builder, self._profiles, self._parameters = builder, profiles, parameters
        self._times = profiles.times
        self._firm: list[str] = []
        self._crossed: list[str] = []

    def add(self, network: GrailNetwork) -> None:
        slack = [node.id() for node in network.nodes if node["slack_bool"]]
        if not slack:
            remedy = "Set slack_bool to 1 at the node that supplies the network."
            raise CaseError(Problem("It has no slack node.", remedy, network.nodes[0].line.file))
        self._add_slack(network.nodes, slack)
        self._add_traders(network.traders)
        others = [node.id() for node in network.nodes if not node["slack_bool"]]
        for node, flow in self._profiles.of_nodes("qbar", others, "non-slack node").items():
            self._add_firm({"id": f"node_{node}", "node": node}, flow)
        self._builder.warn_of_orders(self._firm, self._crossed)
        if len(self._times) > 1:
            self._builder.setting("horizon", self._parameters.hours, "h")
            self._builder.setting("step", self._profiles.step_hours, "h")
            self._builder.setting("segment_length", self._parameters.segment_km, "km")

    def _add_slack(self, nodes: list[Item], slack: list[str]) -> None:
        pressures = self._profiles.of_nodes("pslack", slack, "slack node")
        for node in nodes:
            held = {"p_fixed": pressures[node.id()]} if node.id() in pressures else {}
            record = node_record(node, self._parameters) | self._cells("nodes", node.id(), held)
            self._builder.add("nodes", record, node.line.row, node.line.file)
        for name, price in self._profiles.of_nodes("cslack", slack, "slack node").items():
            self._add_order({"id": f"slack_{name}", "node": name, "side": "offer"}, price=price)
        self._builder.setting("reference_node", slack[0] if len(slack) == 1 else None)

    def _add_traders(self, traders: list[Item]) -> None:
        names = ("gbar", "dmax", "cd", "smax", "cs")
        columns = [self._profiles.of_traders(name, len(traders)) for name in names]
        for trader, baseline, demand, bid, supply, offer in zip(traders, *columns, strict=True):
            name = f"gnode_{trader.id()}"
            who = {"participant": trader.name or name, "node": trader.id("node_id")}
            self._add_firm({"id": name, **who}, baseline)
            for side, most, price in (("bid", demand, bid), ("offer", supply, offer)):
                if most.any():
                    order = {"id": f"{name}_{side}", **who, "side": side}
                    self._add_order(order, price=price, max=most)
            if ((demand > 0) & (supply > 0) & (bid > offer)).any():
                self._crossed.append(trader.name or name)

    def _add_firm(self, who: dict[str, str], withdrawal: Floats) -> None:
        """A baseline flow adds nothing to GRAIL's objective, which a price of zero reproduces."""
        for side, sign in (("bid", 1), ("offer", -1)):
            size = np.maximum(sign * withdrawal, 0.0)
            if size.any():
                order = who | {"id": f"firm_{who['id']}_{side}", "side": side}
                self._add_order(order, price=np.zeros(1), min=size, max=size)
                self._firm.append(order["id"])

    def _add_order(self, order: dict[str, str], **values: Floats) -> None:
        self._builder.add("orders", order | self._cells("orders", order["id"], values))

    def _cells(self, table: str, id: str, values: dict[str, Floats]) -> dict[str, Any]:
        """The first step's cells. Later steps go into the series."""
        cells = {}
        for column, profile in values.items():
            unit = self._parameters.units[_KINDS[column]]
            steps = (profile + 0.0).tolist()  # Adding zero turns −0 into 0.
            cells[f"{column} [{unit}]"] = steps[0]
            # A case is intraday only if it has a series, so the slack pressures always make one.
            if len(self._times) > 1 and (np.ptp(profile) > 0 or column == "p_fixed"):
                for time, value in zip(self._times, steps, strict=True):
                    place = {"time": time, "table": table, "id": id, "column": column}
                    self._builder.add("series", place | {"value": value, "unit": unit})
        return cells
