"""The table `pipe_states`."""

from __future__ import annotations

from gaslmp.tables.column import Column, by_name, constant
from gaslmp.tables.declaration import Declaration
from gaslmp.tables.resolved import PRESSURE_FLOOR

# fmt: off
PIPE_STATES = Declaration(
    "pipe_states",
    "Pressures along the pipes at the start of an intraday market.",
    by_name(
        Column("pipe", "link", "The pipe", target="pipes", required=True),
        constant("position", None, "From 0 at its `from` end to 1 at its `to` end", required=True,
                 least=0.0, most=1.0),
        constant("pressure", "pressure", "Pressure there at the start", required=True,
                 least=PRESSURE_FLOOR),
    ),
    key=("pipe", "position"),
)
# fmt: on
