"""The one list of elements. The schema, the result's tables, its price components and its
settlement all follow from it.
"""

from __future__ import annotations

from collections.abc import Mapping

from gaslmp.elements.bus import Buses
from gaslmp.elements.compressor import Compressors
from gaslmp.elements.decision import Decisions
from gaslmp.elements.element import Element
from gaslmp.elements.generator import Generators
from gaslmp.elements.line import Lines
from gaslmp.elements.load import Loads
from gaslmp.elements.node import Nodes
from gaslmp.elements.order import Orders
from gaslmp.elements.pipe import Pipes
from gaslmp.elements.regulator import Regulators
from gaslmp.elements.resistor import Resistors
from gaslmp.elements.right import Rights
from gaslmp.elements.short_pipe import ShortPipes
from gaslmp.elements.storage import Storages
from gaslmp.elements.valve import Valves
from gaslmp.tables.frame_attribute import FrameAttribute
from gaslmp.tables.resolved import Resolved


class _ElementTable(FrameAttribute):
    def __init__(self, element: type[Element]) -> None:
        super().__init__(element.__doc__ or "")
        self.element = element


class ElementTables:
    """Gives a case or a result one attribute for each element, in the order that users see."""

    __slots__ = ()

    nodes = _ElementTable(Nodes)
    buses = _ElementTable(Buses)
    pipes = _ElementTable(Pipes)
    compressors = _ElementTable(Compressors)
    valves = _ElementTable(Valves)
    regulators = _ElementTable(Regulators)
    resistors = _ElementTable(Resistors)
    short_pipes = _ElementTable(ShortPipes)
    decisions = _ElementTable(Decisions)
    lines = _ElementTable(Lines)
    loads = _ElementTable(Loads)
    generators = _ElementTable(Generators)
    rights = _ElementTable(Rights)
    storages = _ElementTable(Storages)
    orders = _ElementTable(Orders)


ELEMENTS: Mapping[str, type[Element]] = {
    name: member.element
    for name, member in vars(ElementTables).items()
    if isinstance(member, _ElementTable)
}


def keeps_to_step(table: str) -> bool:
    """For the table of a limit, which may be `settings`."""
    return table in ELEMENTS and ELEMENTS[table].keeps_to_step


def market_step(case: Resolved, table: str, step: int) -> int:
    """Of a step as that table's element counts them."""
    return step if keeps_to_step(table) else int(case.market_step[step])
