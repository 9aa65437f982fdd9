"""How the columns of a case's tables, and of a result's, are declared."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf, nan
from typing import Any, Literal, TypeVar

from gaslmp.tables.resolved import HIGHEST_PRESSURE, PRESSURE_FLOOR

EVERY_ROW = "*"

TEXT = "text"
NUMBER = "number"
FLAG = "flag"
IN_ROW_UNIT = "in the row's unit"
PER_ROW_UNIT = "money per the row's unit"


@dataclass(frozen=True)
class Column:
    """A column of a case's table. Its default and its bounds are in SI."""

    name: str
    kind: Literal["text", "link", "number", "flag", "choice", "time", "moment"]
    help: str
    dimension: str | None = None
    """A key of `units.DIMENSIONS`; None for a pure number and for what is not a number."""
    default: Any = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    target: str = ""
    """The table whose id a link holds."""
    or_group_in: str = ""
    """A table whose first key may stand in a link in place of an id, as a hub does for a node."""
    least: float = -inf
    most: float = inf
    positive: bool = False
    not_above: str = ""
    """The column that holds the upper end of its range, as `p_max` does for `p_min`."""
    varies: bool = False
    """Whether `series` may change it."""
    over_step: Literal["mean", "start", "end"] = "mean"
    """What a step takes of the values that a series gives within it."""
    out_of_reach: float = inf
    """A greater limit can never bind, and is taken as empty."""
    no_limit: float = nan
    """An infinity that it may hold, where its default is not that."""
    replaces: tuple[str, ...] = ()
    """Other ways to state the same thing, which an overlay empties where it fills this."""
    usual: tuple[float, float] | None = None
    """Its plausible range, where that differs from the range of its dimension."""
    advice: str = ""
    """What to do about a value that is too low."""
    synonyms: tuple[tuple[str, str], ...] = ()
    """Other words for its choices, each with the choice that it means."""
    words: str = ""
    """The trade's names for it, parted by commas. Letter case and word order do not matter."""
    doubtful: str = ""
    """Names that may mean it or something else. The user is asked which."""
    is_geometry: bool = False
    """Whether a row that is never in service can do without it."""
    is_in_row_unit: bool = False
    """Whether its unit is the one that each row gives in the column `unit`."""

    @property
    def holds(self) -> str:
        return self.dimension or self.kind


@dataclass(frozen=True)
class ResultColumn:
    """A column of a result's table, a component of a price, or a line of the settlement."""

    name: str
    holds: str
    """TEXT, NUMBER, FLAG, IN_ROW_UNIT, PER_ROW_UNIT, `money`, or a key of `units.DIMENSIONS`."""
    help: str
    since: int = 1
    """The first result format that saves it."""
    intraday_only: bool = False
    optional: bool = False
    """Whether it is null unless it was worked out. An older file then has null, and not zero."""


Columns = Mapping[str, Column]
Declared = TypeVar("Declared", Column, ResultColumn)


def by_name(*columns: Declared) -> Mapping[str, Declared]:
    return {column.name: column for column in columns}


def since(version: int, *columns: ResultColumn) -> tuple[ResultColumn, ...]:
    """Mark columns as first saved in that result format, unless they say a later one."""
    return tuple(replace(column, since=max(version, column.since)) for column in columns)


def described(columns: Iterable[Column | ResultColumn]) -> str:
    """For a docstring: a line for each, with what it measures."""
    return "\n".join(f"{each.name} ({each.holds}): {each.help}." for each in columns)


def number(name: str, dimension: str | None, help: str, **more: Any) -> Column:
    return Column(name, "number", help, dimension, **{"default": nan, "varies": True, **more})


def constant(name: str, dimension: str | None, help: str, **more: Any) -> Column:
    return number(name, dimension, help, varies=False, **more)


def size(name: str, dimension: str | None, help: str, default: float, **more: Any) -> Column:
    return number(name, dimension, help, default=default, least=0.0, **more)


def choice(name: str, choices: str, help: str, **more: Any) -> Column:
    """Its first choice is the default."""
    words = tuple(choices.split())
    return Column(name, "choice", help, choices=words, **{"default": words[0], **more})


def flag(name: str, default: bool, help: str) -> Column:
    return Column(name, "flag", help, default=default)


def node_link(name: str, help: str, **more: Any) -> Column:
    return Column(name, "link", help, target="nodes", **more)


def gas_link(help: str) -> Column:
    return Column("gas", "link", help, target="gases", words="gas type, gas quality")


def bus_link(name: str, help: str, **more: Any) -> Column:
    return Column(name, "link", help, target="buses", required=True, **more)


# Pressures and levels are those at a step's end, so their limits are those in force then.
at_step_end = partial(size, over_step="end")
geometry = partial(constant, is_geometry=True)
pressure_cap = partial(at_step_end, out_of_reach=HIGHEST_PRESSURE)
WIDEST_RATIO = HIGHEST_PRESSURE / PRESSURE_FLOOR

# fmt: off
IN_SERVICE = Column("in_service", "flag", "`no` switches it off", default=True, varies=True,
                    words="in operation, online", doubtful="status, active, available")
PARTICIPANT = Column("participant", "text", "Who is settled for it; by default its id",
                     words="shipper, trader, counterparty, holder")
# fmt: on
