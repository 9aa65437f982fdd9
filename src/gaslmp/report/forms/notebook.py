"""A report as a notebook shows it: its opening, and the main rows of its tables."""

from __future__ import annotations

from gaslmp.report.contents import Report
from gaslmp.report.listing import Listing
from gaslmp.support.html import Excerpt, render


def html(report: Report) -> str:
    shown = (each for each in report.listings if each.brief is not None)
    advice = (each.note for each in report.listings if each.position == "lead" and each.note)
    return render(
        "notebook.html",
        title=report.title,
        verdict=report.verdict,
        tiles=report.tiles,
        sentences=[*report.cautions, *advice, *report.remarks],
        excerpts=[_excerpt(brief) for each in shown if len(brief := each.in_brief(report.steps))],
    )


def _excerpt(listing: Listing) -> Excerpt:
    columns = {
        each.title + f" [{each.unit}]" * bool(each.unit): each for each in listing.columns.values()
    }
    rows = zip(*(each.written() for each in columns.values()), strict=True)
    return Excerpt(
        listing.title + f" ({listing.note})" * bool(listing.note),
        len(listing),
        [dict(zip(columns, row, strict=True)) for row in rows],
        {header for header, each in columns.items() if not each.is_text},
    )
