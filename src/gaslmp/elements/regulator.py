"""Regulators: stations that lower the pressure.

active:  dp_min ≤ p_in − p_out ≤ dp_max,  and the limits of every station
"""

from __future__ import annotations

from math import inf

from gaslmp.elements.arc import ARC, ENDS, FLOW, serving, stated
from gaslmp.elements.station import DIRECTION, MODE, STATION, Station
from gaslmp.model.network import NetworkBuilder
from gaslmp.tables.column import (
    WIDEST_RATIO,
    at_step_end,
    by_name,
    choice,
    flag,
    pressure_cap,
)


class Regulators(Station):
    """Control valves, which lower the pressure in the direction of flow."""

    table, words = "regulators", "control valves, pressure regulators, pressure reduction stations"
    # fmt: off
    columns = by_name(
        *ENDS,
        at_step_end("dp_min", "pressure_difference", "Least drop while active", 0.0,
                    not_above="dp_max"),
        pressure_cap("dp_max", "pressure_difference", "Greatest drop while active", inf),
        at_step_end("ratio_min", None, "Least outlet/inlet ratio while active", 0.0, most=1.0,
                    not_above="ratio_max"),
        at_step_end("ratio_max", None, "Greatest outlet/inlet ratio while active", 1.0, most=1.0,
                    out_of_reach=WIDEST_RATIO),
        choice("reverse", "blocked bypass regulate", "How gas may pass backwards"),
        flag("can_close", True, "Whether it may shut"),
        *STATION,
        *ARC,
    )
    # fmt: on
    result_columns = (MODE, FLOW, DIRECTION)

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows = serving(table := graph.case[cls.table])
        cls.add_stations(graph, rows, **stated(table, rows, "dp_min", "dp_max"))
