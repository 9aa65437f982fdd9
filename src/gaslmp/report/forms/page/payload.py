"""A report's listings and charts, as the page's scripts read them."""

from __future__ import annotations

import numpy as np

from gaslmp.report.charts import MOST_BARS, BarChart, Chart, HeatMap
from gaslmp.report.contents import Report
from gaslmp.report.forms.page.cells import Data, Numbering, rounded, style
from gaslmp.report.forms.page.network import DrawnMap
from gaslmp.report.listing import ListedColumn, Listing
from gaslmp.report.network_map import NetworkMap
from gaslmp.support.text import printable


def of_report(report: Report) -> Data:
    exhibits, steps = list(report.exhibits()), report.steps
    drawn = next((DrawnMap(each) for each in exhibits if isinstance(each, NetworkMap)), None)
    listings = [each for each in (*report.listings, *exhibits) if isinstance(each, Listing)]
    count = len(steps.names) if steps else 1
    return {
        "steps": steps and steps._asdict() | {"hours": steps.hours.tolist()},
        "network": drawn and drawn.data(),
        "charts": [_chart(each) for each in exhibits if isinstance(each, Chart)],
        "tables": [_table(each, count, drawn) for each in listings if len(each)],
    }


def _table(listing: Listing, steps: int, drawn: DrawnMap | None) -> Data:
    made: Data = {"title": listing.title, "note": printable(listing.note), "count": len(listing)}
    made |= {"position": listing.position, "columns": list(map(_column, listing.columns.values()))}
    if listing.step is not None:
        made["starts"] = np.searchsorted(listing.step, np.arange(steps + 1)).tolist()
    if drawn and listing.elements:
        tables, ids = listing.elements
        keys = zip(np.broadcast_to(tables, ids.shape).tolist(), ids, strict=True)
        made["places"] = list(map(drawn.places.get, keys))
    return made


def _column(column: ListedColumn) -> Data:
    made = {"title": printable(column.title), "isText": column.is_text, "blank": column.blank}
    if column.cells.dtype != object:
        return (
            made
            | style(column.unit, column.digits)
            | {"cells": rounded(column.cells, column.digits)}
        )
    known = Numbering()
    cells = [known[cell] for cell in column.cells]
    return made | {"cells": cells, "texts": [printable(str(text)) for text in known]}


def _chart(chart: Chart) -> Data:
    made: Data = {"key": chart.key, "title": printable(chart.title), "note": printable(chart.note)}
    if isinstance(chart, HeatMap):
        return made | {"type": "heat", "places": chart.network.places, "rows": chart.rows.tolist()}
    made |= style(chart.unit, chart.digits) | {"quantity": chart.quantity}
    if isinstance(chart, BarChart):
        values = {
            name: rounded(each[:MOST_BARS], chart.digits) for name, each in chart.values.items()
        }
        names = list(map(printable, chart.names[:MOST_BARS]))
        return made | {
            "type": "bars",
            "names": names,
            "values": values,
            "blanks": chart.blanks[:MOST_BARS],
        }
    frames = [
        [
            each._asdict()
            | {
                "name": printable(each.name),
                "x": rounded(each.x),
                "y": rounded(each.y, chart.digits),
            }
            | {"low": None if each.low is None else rounded(each.low, chart.digits)}
            for each in curves
        ]
        for curves in chart.frames
    ]
    made |= {"type": "lines", "frames": frames, "across": printable(chart.across)}
    return made | {
        "isFromZero": chart.is_from_zero,
        "follows": chart.follows and chart.follows.places,
    }
