"""What traders have in a secure market: a limit on moving after a contingency, and pay for it."""

from __future__ import annotations

from math import inf

from gaslmp.tables.column import Column, ResultColumn, size

SECURITY = ResultColumn("security", "price", "From what contingencies must be survived", since=4)
REDISPATCH_PAYMENT = ResultColumn(
    "redispatch_payment",
    "money",
    "What it receives for moving after contingencies; null without any",
    since=4,
    optional=True,
)


def redispatch_max(quantity: str) -> Column:
    help = "How far it may move from its cleared quantity after a contingency"
    return size("redispatch_max", quantity, help, inf)
