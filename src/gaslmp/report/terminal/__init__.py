"""A result on a terminal, to be taken in at a glance. Large ones are summarised."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import Console, RenderableType

from gaslmp.report.terminal import money, network, prices, verdict
from gaslmp.result.figures import Figures

SECTIONS = (
    prices.by_step,
    prices.by_node,
    network.pipes,
    network.compressors,
    network.limits,
    money.traders,
    money.settlement,
    verdict.remarks,
)


def show(figures: Figures, console: Console) -> None:
    for part in _parts(figures):
        console.print(part)


def _parts(figures: Figures) -> Iterator[RenderableType]:
    yield from verdict.headline(figures)
    for section in SECTIONS if figures.has_prices else (verdict.why_no_prices, verdict.notes):
        if parts := list(section(figures)):
            yield from ("", *parts)
