"""A report on a terminal, to be taken in at a glance. Long tables are summed up."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import Console, RenderableType

from gaslmp.report.contents import Report
from gaslmp.report.forms.text_table import TextTable, line

_STYLES = {"good": "bold green", "plain": "bold", "unsure": "bold yellow", "bad": "bold red"}


def show(report: Report, console: Console) -> None:
    for part in _parts(report):
        console.print(part)


def _parts(report: Report) -> Iterator[RenderableType]:
    yield from (line((report.title, "bold")), line((report.subject, "dim")))
    yield line((report.verdict.status, _STYLES[report.verdict.tone]), report.verdict.detail)
    for title, figure, unit, detail in report.tiles:
        said = (f"{figure} {unit}".strip(), "bold"), (f". {detail}" * bool(detail), "dim")
        yield line(f"{title} ", *said, lead="  ")
    yield from (line((caution, "yellow"), lead="- ") for caution in report.cautions)
    for listing in report.listings:
        if listing.brief is not None and len(shown := listing.in_brief(report.steps)):
            yield from ("", line((shown.title, "bold"), (f"  {shown.note}", "dim")))
            yield TextTable(*shown.columns.values())
            yield from [line(listing.note, lead="- ")] * (
                listing.position == "lead" and bool(listing.note)
            )
    yield from [""] * bool(report.remarks)
    yield from (line(remark, lead="- ") for remark in report.remarks)
