"""One change to one cell of a case, and where it was stated."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

TimeLabel = Literal["", "start", "likely end"]
"""Which end of its step a time is known to name. With "", the setting `time_labels` says."""


class Origin(NamedTuple):
    file: str
    row: int | None = None


class Factor(NamedTuple):
    """A change's value, where it multiplies what the case states."""

    size: float
    stated: str


class Change(NamedTuple):
    """A row of `series` or `scenarios`."""

    key: Any
    """The time, or the scenario's name."""
    table: str
    id: str
    column: str
    value: Any
    """None for the column's default, or a `Factor`."""
    unit: str
    origin: Origin
    names: TimeLabel = ""
