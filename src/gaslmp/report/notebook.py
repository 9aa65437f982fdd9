"""A result as a notebook shows it: the gist, and the first rows of its main tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.report import diagnosis, overview, words
from gaslmp.report.commodities import GAS, POWER, networks
from gaslmp.result import layout
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import COMPONENTS
from gaslmp.support.html import MOST_ROWS, Excerpt, excerpt, render

_KEYS = {"nodes": "price", "buses": "price", "limits": "rent", "participants": "surplus"}


def of_result(results: ResultTables) -> str:
    opening = overview.opening(results)
    opening["conflicts"] = diagnosis.in_brief(results, MOST_ROWS)[0]
    return render(
        "notebook.html",
        **opening,
        sentences=[
            *opening["advice"],
            *opening["cautions"],
            *opening["remarks"],
            *opening["failures"],
        ],
        excerpts=[
            _of_table(results, name, key) for name, key in _KEYS.items() if len(results.table(name))
        ],
    )


def _of_table(results: ResultTables, name: str, key: str) -> Excerpt:
    """All of a short table, or the rows that are highest in the column `key`."""
    table = results.table(name)
    prices = words.price_digits(results, POWER if name == "buses" else GAS)
    count, zero = len(table), [c for c in COMPONENTS if not prices.shows(table.columns.get(c, 0))]
    optional = table.columns.keys() & layout.optional_columns(name)
    hidden = {*zero, *filter(table.is_null, optional)}
    hidden |= {"power_bought", "power_sold"} if POWER not in networks(results) else set()
    table = replace(table, columns={k: v for k, v in table.columns.items() if k not in hidden})
    if count > MOST_ROWS:
        table = table.take(np.argsort(-table[key], kind="stable")[:MOST_ROWS])
        name = f"{name}, highest {key} first"
    rows = [[*row.values()] for row in table.rows()]
    shown = excerpt(name, count, table.headers(), rows, words.figure)
    for (column, cells), header in zip(table.columns.items(), table.headers(), strict=True):
        if column in table.units and table.units[column] == table.units.get("price"):
            for row, cell in zip(shown.rows, cells, strict=True):
                row[header] = prices(cell)
    return shown
