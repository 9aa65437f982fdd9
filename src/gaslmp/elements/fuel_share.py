"""The share of its flow that a pipe or a compressor burns, or retains in kind.

fuel = fuel_share·|φ|,  drawn at `fuel_node`, or else at the node that sends the gas
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from gaslmp.elements.arc import TARIFF, Arc
from gaslmp.elements.element import Results
from gaslmp.model.network import NetworkBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import ResultColumn, node_link, size
from gaslmp.tables.resolved import Flags, Floats, Indices, Table
from gaslmp.tables.rows import Rows

FUEL = (
    size(
        "fuel_share",
        None,
        "The share of the flow that is burnt or retained",
        0.0,
        most=1.0,
        words="fuel retention, retainage",
    ),
    node_link("fuel_node", "Where fuel is drawn; by default the node that sends the gas"),
)
COMPRESSION = ResultColumn("compression", "price", "From the fuel and electricity used on the way")


class FuelledArc(Arc):
    components: ClassVar[tuple[ResultColumn, ...]] = (COMPRESSION, TARIFF)

    @classmethod
    def depends_on(cls, rows: Rows, link: str) -> Flags | bool:
        return link != "fuel_node" or np.asarray((rows["fuel_share"] > 0).any(axis=0))

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        return np.asarray(super().unresisted(table) & (table["fuel_share"] == 0))

    @classmethod
    def place(cls, graph: NetworkBuilder) -> None:
        table = graph.case[cls.table]
        nodes = np.where(table["fuel_share"] > 0, table.links["fuel_node"], -1)
        if (nodes >= 0).any():
            graph.remote_fuel[cls.table] = nodes

    @classmethod
    def fuel(cls, table: Table) -> tuple[Floats, Indices]:
        return table["fuel_share"], fuel_nodes(table, np.array([[False], [True]]))

    def retained(self, state: State, results: Results) -> Floats:
        table = state.case[self.table]
        return np.asarray(table["fuel_share"] * table["in_service"] * np.abs(results["flow"]))


def check_fuel_shares(rows: Rows) -> None:
    message = "{id} has a fuel_share of {fuel_share}, which is a quarter of its flow or more."
    rows.warn(rows["fuel_share"] >= 0.25, "fuel_share", message, "For 1%, write 0.01.")


def fuel_nodes(table: Table, backwards: Flags) -> Indices:
    return np.where(
        table.links["fuel_node"] >= 0, table.links["fuel_node"], sending_nodes(table, backwards)
    )


def sending_nodes(table: Table, backwards: Flags) -> Indices:
    """A compressor on a pipe's end has only one node, whichever way it runs."""
    end = np.where(backwards, table.links["to"], table.links["from"])
    return np.where(end >= 0, end, table.links.get("node", -1))
