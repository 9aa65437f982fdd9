"""Valves.

open:    p_from = p_to
closed:  φ = 0,  |p_from − p_to| ≤ dp_max
"""

from __future__ import annotations

from math import inf

import numpy as np

from gaslmp.elements.arc import ARC, ENDS, FLOW, Arc, serving
from gaslmp.model.network import NetworkBuilder
from gaslmp.tables.column import (
    TEXT,
    ResultColumn,
    by_name,
    choice,
    pressure_cap,
)
from gaslmp.tables.resolved import Flags, Table
from gaslmp.tables.rows import Rows


class Valves(Arc):
    """Valves, which are open or closed."""

    table = "valves"
    # fmt: off
    columns = by_name(
        *ENDS,
        choice("mode", "free open closed", "A mode to hold; `free` lets gaslmp choose"),
        pressure_cap("dp_max", "pressure_difference", "Greatest difference while closed", inf),
        *ARC,
    )
    # fmt: on
    result_columns = (ResultColumn("mode", TEXT, "`open` or `closed`"), FLOW)

    @classmethod
    def own_modes(cls, table: Rows | Table) -> tuple[Flags, Flags]:
        """Each row's modes, in the order of `Mode`; and the two ways through it while open."""
        mode, both = table["mode"], np.ones((2, len(table)), dtype=bool)
        return np.vstack([~both, mode != "closed", mode != "open"]), both

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows = serving(table := graph.case[cls.table])
        allowed = list(cls.own_modes(table)[0][:, rows])
        cls.add_active(graph, rows, allowed, closed_dp_max=table["dp_max"][:, rows])
