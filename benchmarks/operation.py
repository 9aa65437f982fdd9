"""Hourly modes against held ones, a national day, and a year of daily steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial

from benchmarks import cases
from benchmarks.measure import clear_alone, duration, megabytes, money, table
from gaslmp import Case, read


def run(quick: bool) -> Iterator[str]:
    markets: dict[str, Callable[[], Case]] = {
        "GasLib-135, 24 hours, modes held": partial(_day, None),
        "GasLib-135, 24 hours, hourly modes": partial(_day, "1 h"),
        "GasLib-135, a year of daily steps": _year,
        "GasLib-2607, 24 hours, with a series of its own": _national_day,
    }
    names = list(markets)[: 1 if quick else None]
    rows = (_row(name, markets[name]) for name in names)
    yield table(["Market", "Status", "Welfare", "Time", "Memory"], rows)


def _row(name: str, build: Callable[[], Case]) -> list[str]:
    run = clear_alone(build, "fast")
    return [name, run.status, money(run.welfare), duration(run.seconds), megabytes(run.memory)]


def _day(mode_interval: str | None) -> Case:
    return cases.intraday(cases.national(135)).with_values(
        "settings", "mode_interval", mode_interval
    )


def _year() -> Case:
    """Gas crosses a pipe in far less than a day, so long segments lose nothing."""
    case = cases.national(135)
    sizes = case.orders.query("side == 'bid'")["max [kg/s]"]
    series = [
        {"time": datetime(2026, 1, 1) + timedelta(days=day)}
        | {f"orders.{id}.max [kg/s]": size * swing for id, size in sizes.items()}
        for day, swing in enumerate(1 + 0.4 * math.cos(2 * math.pi * d / 365) for d in range(365))
    ]
    settings = {"step": "1 d", "segment_length": "200 km"}
    return case.overlay(Case.from_frames(settings=settings, series=series))


def _national_day() -> Case:
    return cases.real("GasLib-2607").overlay(read(cases.MARKETS / "gaslib2607-day"))
