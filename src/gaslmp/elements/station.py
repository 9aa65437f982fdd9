"""What compressors and regulators share: each is active, bypassed or closed.

active:  φ ≥ 0,  ratio_min ≤ p_out/p_in ≤ ratio_max,  p_in ≥ p_in_min,  p_out ≤ p_out_max
bypass:  p_from = p_to
closed:  φ = 0
"""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from gaslmp.elements.arc import Arc, stated
from gaslmp.elements.element import Results
from gaslmp.model.network import NetworkBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import (
    TEXT,
    ResultColumn,
    at_step_end,
    choice,
    flag,
    pressure_cap,
)
from gaslmp.tables.resolved import (
    Flags,
    Indices,
    Table,
)
from gaslmp.tables.rows import Rows

STATION = (
    at_step_end(
        "p_in_min",
        "pressure",
        "Least inlet pressure while active",
        0.0,
        words="min inlet pressure, min suction pressure",
    ),
    pressure_cap(
        "p_out_max",
        "pressure",
        "Greatest outlet pressure while active",
        inf,
        words="max outlet pressure, max discharge pressure",
    ),
    flag("can_bypass", True, "Whether gas may pass forwards at equal pressure"),
    choice("mode", "free active bypass closed", "A mode to hold; `free` lets gaslmp choose"),
)
MODE = ResultColumn("mode", TEXT, "`active`, `bypass` or `closed`")
DIRECTION = ResultColumn("direction", TEXT, "`forward` or `backward`, while active", since=2)


class Station(Arc):
    mode_names = ("active", "active", "bypass", "closed")

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        ways = super().unresisted(table)
        ways[1] &= table["reverse"] != "blocked"
        return ways

    @classmethod
    def own_modes(cls, table: Rows | Table) -> tuple[Flags, Flags]:
        """Each row's modes, in the order of `Mode`; and the two ways through its bypass."""
        mode, reverse = table["mode"], table["reverse"]
        free = mode == "free"
        two_way = (reverse != "bypass") & (reverse != "blocked")
        forward = table["can_bypass"] | ((mode == "bypass") & (reverse != "bypass"))
        backward = (reverse == "bypass") | (two_way & forward)
        works = free | (mode == "active")
        allowed = [
            works,
            works & two_way,
            (free | (mode == "bypass")) & (forward | backward),
            (free & table["can_close"]) | (mode == "closed"),
        ]
        return np.array(allowed), np.array([forward, backward])

    @classmethod
    def add_stations(cls, graph: NetworkBuilder, rows: Indices, **given: Any) -> None:
        table = graph.case[cls.table]
        allowed, (forward, backward) = (flags[:, rows] for flags in cls.own_modes(table))
        given |= stated(table, rows, "ratio_min", "ratio_max", "p_in_min", "p_out_max")
        cls.add_active(
            graph, rows, list(allowed), opens_forward=forward, opens_backward=backward, **given
        )

    def results(self, state: State) -> Results:
        direction = np.array(["forward", "backward", "", ""], dtype=object)[state.active_modes]
        return super().results(state) | {"direction": self.by_row(state, direction, "")}
