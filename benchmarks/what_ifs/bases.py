"""The cases of real size that the what-ifs change."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import gaslmp
from benchmarks import cases
from gaslmp import Case


class Base(NamedTuple):
    read: Callable[[], Case]
    weight: float
    """How often it comes up. A slow one is rare."""
    normal_share: float = 0.5
    """How often it is cleared at `normal` effort, and not at `fast`."""
    can_refine: bool = True
    """Whether finer steps, substeps and segments leave it a matter of seconds."""


def _gaslib40() -> Case:
    """The paper's orders, on the network with its stations' own limits."""
    orders = gaslmp.read("example:paper-gaslib40").orders
    return gaslmp.read(cases.GASLIB / "GasLib-40.zip").overlay(Case.from_frames(orders=orders))


def _hourly(name: str) -> Callable[[], Case]:
    return lambda: cases.intraday(read(name))


BASES = {
    "evening-peak": Base(partial(gaslmp.read, "example:evening-peak"), 18),
    "cold-evening": Base(partial(gaslmp.read, "example:cold-evening"), 16),
    "storage-year": Base(partial(gaslmp.read, "example:storage-year"), 12),
    "DTU day": Base(partial(gaslmp.read, cases.GASLIB.parent / "coupled/dtu/24-bus"), 10, 0.3),
    "GasLib-40": Base(_gaslib40, 10),
    "GasLib-135": Base(partial(cases.real, "GasLib-135"), 11),
    "GasLib-582": Base(partial(cases.real, "GasLib-582"), 11),
    "GasLib-40 by the hour": Base(_hourly("GasLib-40"), 8, 0.2),
    "GasLib-135 by the hour": Base(_hourly("GasLib-135"), 3, 0, can_refine=False),
    "GasLib-582 by the hour": Base(_hourly("GasLib-582"), 1, 0, can_refine=False),
}


@cache
def read(name: str) -> Case:
    return BASES[name].read()
