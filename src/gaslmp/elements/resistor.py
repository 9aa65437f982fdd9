"""Resistors: filters, meters and other fittings that lose pressure.

with drag:           p_from² − p_to² = drag·a²/area²·φ|φ|
with pressure_loss:  p_from − p_to = sign(φ)·pressure_loss,  or at most that loss while φ = 0
"""

from __future__ import annotations

from dataclasses import replace
from math import nan

import numpy as np

from gaslmp.elements.arc import ARC, DIAMETER, ENDS, FLOW, UNSIZED_DIAMETER, Arc, serving
from gaslmp.elements.element import Results
from gaslmp.model.network import NetworkBuilder, PassiveArcs
from gaslmp.model.state import State
from gaslmp.tables.column import (
    TEXT,
    ResultColumn,
    by_name,
    size,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import (
    Flags,
    Indices,
    Table,
)
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import exclude, require_either
from gaslmp.tables.settings import Settings


class Resistors(Arc):
    """Fittings with a loss of pressure that grows with the flow, or a fixed one."""

    table = "resistors"
    # fmt: off
    columns = by_name(
        *ENDS,
        size("drag", None, "Drag factor ζ", nan, replaces=("pressure_loss",)),
        replace(DIAMETER, help="The diameter that drag refers to"),
        size("pressure_loss", "pressure_difference", "A fixed loss, in place of drag", nan,
             replaces=("drag",)),
        *ARC,
    )
    # fmt: on
    result_columns = (
        ResultColumn("mode", TEXT, "With a fixed loss: `forward`, `backward` or `idle`"),
        FLOW,
    )
    mode_names = ("forward", "backward", "", "idle")

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        require_either(
            rows, "drag", "pressure_loss", "Give its drag and diameter, or its pressure_loss."
        )
        exclude(rows, "drag", "pressure_loss")
        has_drag = ~np.isnan(rows["drag"])
        message = "{id} has a drag but no diameter."
        rows.error(has_drag & rows.absent("diameter"), "diameter", message, "Give one.")
        bore = np.where(np.isnan(rows["diameter"]) & rows.idle, UNSIZED_DIAMETER, rows["diameter"])
        rows["diameter"] = np.where(has_drag, bore, nan)
        switches = has_drag.any(axis=0) & (~np.isnan(rows["pressure_loss"]) & ~has_drag).any(axis=0)
        rows.error(switches, "drag", "{id} changes from one law to the other.", "Keep to one.")

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        return np.asarray(super().unresisted(table) & ~(table["drag"] > 0))

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows = serving(table := graph.case[cls.table])
        is_fixed = np.isfinite(table["pressure_loss"][0, rows])
        if is_fixed.any():
            cls._connect_fixed_losses(graph, rows[is_fixed])
        if not is_fixed.all():
            cls._connect_drag(graph, rows[~is_fixed])

    @classmethod
    def _connect_fixed_losses(cls, graph: NetworkBuilder, rows: Indices) -> None:
        table = graph.case[cls.table]
        may_idle = np.all((table["flow_min"] <= 0) & (table["flow_max"] >= 0), axis=0)[rows]
        drops = dict.fromkeys(
            ("dp_min", "dp_max", "closed_dp_max"), table["pressure_loss"][:, rows]
        )
        cls.add_active(graph, rows, [True, True, False, may_idle], **drops)

    @classmethod
    def _connect_drag(cls, graph: NetworkBuilder, rows: Indices) -> None:
        table = graph.case[cls.table]
        interrupted = ~table["in_service"][:, rows].all(axis=0)
        start = table.links["from"][rows]
        start[interrupted] = graph.add_vertices(start[interrupted])
        cls.add_open(graph, rows[interrupted], end=start[interrupted])
        # A shut-off carries the flow limits, which do not hold while it is shut.
        unlimited = np.where(interrupted, np.inf, 0.0)
        resistance = graph.gas_law.resistance(table["drag"][:, rows], table["diameter"][:, rows])
        arcs = PassiveArcs(
            table=np.full(len(rows), cls.table),
            row=rows,
            start=start,
            end=table.links["to"][rows],
            sign=np.ones(len(rows)),
            flow_min=table["flow_min"][:, rows] - unlimited,
            flow_max=table["flow_max"][:, rows] + unlimited,
            resistance=resistance,
            elevation_factor=np.ones_like(resistance),
        )
        graph.passive.append(arcs)

    def results(self, state: State) -> Results:
        columns, arcs = super().results(state), state.network.passive
        mine = np.flatnonzero(arcs.table == self.table)
        rows = arcs.row[mine]
        in_service = state.case[self.table]["in_service"][:, rows]
        columns["mode"][:, rows] = np.where(in_service, "", "closed")
        columns["flow"][:, rows] = state.passive_flow[:, mine] * in_service
        columns["multiplier"][:, rows] = state.passive_multiplier[:, mine] * in_service
        return columns
