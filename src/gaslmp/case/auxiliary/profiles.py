"""The table `profiles`. `case.profiled_orders` turns it into rows of the series."""

from __future__ import annotations

from gaslmp.tables.column import Column, by_name, constant
from gaslmp.tables.declaration import Declaration

# fmt: off
PROFILES = Declaration(
    "profiles",
    "Named shapes of a day, by which an order's quantity is spread over its hours.",
    by_name(
        Column("profile", "text", "The name by which orders refer to it", required=True,
               words="name, id"),
        Column("time", "time", "The time of day from which the factor holds", required=True,
               words="hour, period, delivery period"),
        constant("factor", None, "The flow then, in any measure: only the shape counts",
                 required=True, least=0.0, words="value, share, weight"),
    ),
    key=("profile", "time"),
    words="load profiles, shapes",
    headed_by=("profile", "factor"),
)
# fmt: on
