"""What all elements between two nodes share: their ends, flow limits, tariffs and modes.

flow_min ≤ φ ≤ flow_max,  unless the arc is closed        welfare loses tariff·|φ|
"""

from __future__ import annotations

from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.element import Element, Results
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.network import ActiveArcs, NetworkBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    ResultColumn,
    geometry,
    node_link,
    number,
    size,
)
from gaslmp.tables.resolved import (
    Flags,
    Floats,
    Indices,
    Table,
)

FROM_NODE = "from node, start node, upstream node, inlet node"
TO_NODE = "to node, end node, downstream node, outlet node"
ENDS = (
    node_link("from", "The node that positive flow leaves", required=True, words=FROM_NODE),
    node_link("to", "The node that positive flow enters", required=True, words=TO_NODE),
)
ARC = (
    number(
        "flow_min", "flow", "Least flow; negative is backwards", default=-inf, not_above="flow_max"
    ),
    number("flow_max", "flow", "Greatest flow", default=inf, doubtful="capacity"),
    size("tariff", "price", "What it costs to carry each unit, either way", 0.0, words="toll"),
    IN_SERVICE,
)
DIAMETER = geometry(
    "diameter",
    "length",
    "Inside diameter",
    positive=True,
    usual=(0.005, 5.0),
    words="inside diameter, inner diameter, internal diameter, bore",
    doubtful="outside diameter, outer diameter, nominal diameter, size, OD, DN, NPS",
    advice="Correct it. To shut the element, set in_service to no.",
)
UNSIZED_DIAMETER = 1e-3
"""For a row that is never in service, and states none: it would carry next to nothing."""
FLOW = ResultColumn("flow", "flow", "Positive from `from` to `to`")
TARIFF = ResultColumn("tariff", "price", "From the tariffs paid on the way", since=2)
FLOW_LIMITS = ("flow_min", "flow_max")

_UNLIMITED = {
    "flow_min": -np.inf,
    "flow_max": np.inf,
    "ratio_min": 0.0,
    "ratio_max": np.inf,
    "dp_min": 0.0,
    "dp_max": np.inf,
    "closed_dp_max": np.inf,
    "p_in_min": 0.0,
    "p_out_max": np.inf,
    "burns_gas": False,
}
_PLAIN = {
    "sign": 1.0,
    "opens_forward": True,
    "opens_backward": True,
    "open_apart": False,
    "compresses": False,
    "needs_ratio": False,
    "fuel_node": -1,
    "bus": -1,
}


class Arc(Element):
    has_multiplier = True
    mode_names: ClassVar[tuple[str, ...]] = ("open", "open", "open", "closed")
    """In the order of `Mode`."""
    components: ClassVar[tuple[ResultColumn, ...]] = (TARIFF,)
    costs: ClassVar[tuple[ResultColumn, ...]] = (
        ResultColumn("tariffs", "money", "Paid for carrying gas", since=2),
    )

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        """Where any flow can pass at no cost: forwards, and backwards. Shape (2, steps, rows)."""
        usable = (
            table["in_service"]
            & (table["tariff"] == 0)
            & (table.columns.get("mode", np.array("")) != "closed")
        )
        return np.array([usable & (table["flow_max"] == inf), usable & (table["flow_min"] == -inf)])

    @classmethod
    def add_active(
        cls, graph: NetworkBuilder, rows: Indices, allowed: list[Flags | bool], **given: Any
    ) -> None:
        """An arc without friction for each row. `allowed` is in the order of `Mode`."""
        table, count, steps = graph.case[cls.table], len(rows), graph.case.horizon.steps
        if graph.active and not count:
            return
        columns: dict[str, Any] = {key: np.full(count, value) for key, value in _PLAIN.items()}
        columns |= {key: np.full((steps, count), value) for key, value in _UNLIMITED.items()}
        columns |= {"start": table.links["from"][rows], "end": table.links["to"][rows]}
        columns |= stated(table, rows, "in_service", *FLOW_LIMITS) | given
        columns.setdefault("site", columns["end"])
        modes = np.array([np.broadcast_to(flags, count) for flags in allowed])
        graph.active.append(ActiveArcs(np.full(count, cls.table), rows, allowed=modes, **columns))

    @classmethod
    def add_open(cls, graph: NetworkBuilder, rows: Indices, **ends: Indices) -> None:
        """Arcs at equal pressure. At a passive arc's end, one is a shut-off for its outages."""
        cls.add_active(graph, rows, [False, False, True, False], **ends)

    def __init__(self, model: ModelBuilder) -> None:
        table = model.case[self.table]
        model.split_flows(self.table, table["tariff"], *self.fuel(table))

    @classmethod
    def fuel(cls, table: Table) -> tuple[Floats, Indices]:
        """The share of its flow that each row draws as fuel; and where, for each way."""
        return np.zeros(table["tariff"].shape), np.zeros((2, len(table)), np.intp)

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        table = state.case[self.table]
        carried = table["in_service"] * np.abs(results["flow"]) * state.seconds
        return {"tariffs": table["tariff"] * carried}

    def results(self, state: State) -> Results:
        names = np.array(self.mode_names, dtype=object)[state.active_modes]
        names[~state.network.active.in_service] = "closed"
        # The law π_start − π_end = gap has a multiplier only while a mode holds the gap at zero.
        variables = state.formulation.active
        multiplier = np.where(
            state.reduced_costs[variables.gap] != 0, state.per_second(variables.law), 0
        )
        return {
            "mode": self.by_row(state, names, "closed"),
            "flow": self.by_row(state, state.active_flow),
            "multiplier": self.by_row(state, multiplier),
        }

    def blank(self, state: State, fill: Any = 0.0) -> NDArray[Any]:
        shape = state.case.horizon.steps, len(state.case[self.table])
        return np.full(shape, fill, dtype=object if isinstance(fill, str) else float)

    def by_row(self, state: State, of_arcs: NDArray[Any], fill: Any = 0.0) -> NDArray[Any]:
        """Figures of all the active arcs, as a column of this table."""
        arcs, column = state.network.active, self.blank(state, fill)
        mine = arcs.table == self.table
        column[:, arcs.row[mine]] = of_arcs[:, mine]
        return column


def serving(table: Table) -> Indices:
    """The rows that are in service in some step."""
    return np.flatnonzero(table["in_service"].any(axis=0))


def stated(table: Table, rows: Indices, *columns: str) -> dict[str, Any]:
    return {column: table[column][:, rows] for column in columns}
