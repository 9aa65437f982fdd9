"""Gas and power, as a report tells them apart."""

from __future__ import annotations

from typing import NamedTuple

from gaslmp.case.schema import ARC_TABLES
from gaslmp.result.result_tables import ResultTables


class Commodity(NamedTuple):
    name: str
    places: str
    """The table of the places that have its prices."""
    place: str
    """The word for one of them, which is also the column by which others name it."""
    arcs: tuple[str, ...]
    causes: str
    """The table that splits its prices among their causes."""
    price: str
    """The dimension of its prices."""
    flow: str
    """The dimension of its flows."""


GAS = Commodity("gas", "nodes", "node", ARC_TABLES, "causes", "price", "flow")
POWER = Commodity(
    "power", "buses", "bus", ("lines",), "bus_causes", "electricity_price", "electric_power"
)


def networks(results: ResultTables) -> list[Commodity]:
    """Those that the case has."""
    return [each for each in (GAS, POWER) if len(results.resolved[each.places])]
