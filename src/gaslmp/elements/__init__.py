"""The one list of elements. The schema, the result's tables, its price components and its
settlement all follow from it.
"""

from __future__ import annotations

from collections.abc import Mapping

from gaslmp.elements.bus import Buses
from gaslmp.elements.compressor import Compressors
from gaslmp.elements.cost_blocks import CostBlocks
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
from gaslmp.tables.resolved import Floats, Resolved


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


def keeps_to_step(table: str, limit: str = "") -> bool:
    """Whether a table, which may be `settings`, or one of its limits counts the market's steps."""
    return table in ELEMENTS and ELEMENTS[table].keeps_to_step and limit != "p_min"


def market_step(case: Resolved, table: str, limit: str, step: int) -> int:
    """The market's step in which a limit's own step lies."""
    return step if keeps_to_step(table, limit) else int(case.market_step[step])


def last_premiums(case: Resolved, output: Floats) -> Floats | float:
    """What each generator's last unit costs above its own price, because of its cost blocks."""
    return CostBlocks(case).deciding(output).premium
