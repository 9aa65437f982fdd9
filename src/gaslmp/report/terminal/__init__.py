"""A result on a terminal, to be taken in at a glance. Large ones are summarised."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import Console, RenderableType

from gaslmp.report.terminal import money, network, prices, verdict
from gaslmp.result.result_tables import ResultTables

SECTIONS = (
    prices.by_step,
    prices.by_node,
    prices.by_hub,
    network.pipes,
    network.compressors,
    network.schedule,
    network.decisions,
    network.lines,
    network.limits,
    money.storages,
    money.generators,
    money.traders,
    money.rights,
    money.settlement,
    verdict.remarks,
)


def show(results: ResultTables, console: Console) -> None:
    for part in _parts(results):
        console.print(part)


def _parts(results: ResultTables) -> Iterator[RenderableType]:
    yield from verdict.headline(results)
    for section in SECTIONS if results.has_prices else (verdict.why_no_prices, verdict.notes):
        if parts := list(section(results)):
            yield from ("", *parts)
