"""What every element declares, and the steps of a clearing in which it takes part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaslmp.model.builder import ModelBuilder
from gaslmp.model.network import NetworkBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import Columns, ResultColumn
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import Flags, Floats, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

Results = dict[str, NDArray[Any]]
"""Result columns in SI, each of shape (steps, rows)."""

EACH_COMPONENT = ResultColumn("", "price", "Stands for one column for each component of a price")


class Sales(NamedTuple):
    """Of each row in each step."""

    mass: Floats
    """Negative where it buys."""
    price: Floats
    surplus: Floats
    energy: Floats | float = 0.0
    """Of power. Negative where it buys."""
    power_price: Floats | float = 0.0


class Element:
    """A table of a case. An instance is that table written into one model."""

    table: ClassVar[str]
    words: ClassVar[str] = ""
    """The trade's names for the table, parted by commas."""
    columns: ClassVar[Columns]
    result_columns: ClassVar[tuple[ResultColumn, ...]]
    components: ClassVar[tuple[ResultColumn, ...]] = ()
    """The components of a price that it causes."""
    costs: ClassVar[tuple[ResultColumn, ...]] = ()
    """The lines of the settlement that are paid out of the balance on its account."""
    memos: ClassVar[tuple[ResultColumn, ...]] = ()
    """Its lines of the settlement that are not the gas market's payments or costs."""
    keeps_to_step: ClassVar[bool] = False
    """Whether it sees the market's steps, and not the substeps of the physics."""
    has_multiplier: ClassVar[bool] = False
    """Whether its results hold the `multiplier` of a law, for the audit."""

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        """Check cells against each other, and fill in those that follow from others."""

    @classmethod
    def depends_on(cls, rows: Rows, link: str) -> Flags | bool:
        """The rows that cannot work while what this column names is out of service."""
        return True

    @classmethod
    def place(cls, graph: NetworkBuilder) -> None:
        """Move the ends of other elements, before any is connected."""

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        """Add its arcs, its traders and its sources of gas to the graph."""

    def __init__(self, model: ModelBuilder) -> None:
        """Write its variables, laws, limits and costs."""

    def results(self, state: State) -> Results:
        """Its result columns, apart from the price components and the `labels`."""
        raise NotImplementedError

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        """Its part of each line of the settlement. A cost has shape (steps, rows)."""
        return {}

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        """Its text columns that follow from the case."""
        return {}

    @classmethod
    def sales(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Sales | None:
        """What its rows trade, if they have participants."""
        return None


def node_ids(case: Resolved, rows: NDArray[Any], table: str = "nodes") -> NDArray[Any]:
    """With "" for the row −1."""
    return np.append(case[table].ids, "")[rows.astype(np.intp)]
