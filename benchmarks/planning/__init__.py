"""Sensitivities, capacity, security, plans and calibration on public networks."""

from __future__ import annotations

from collections.abc import Iterator


def run(quick: bool) -> Iterator[str]:
    from benchmarks.planning import national

    yield from national.tables(quick)
