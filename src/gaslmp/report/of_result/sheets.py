"""A result as rows under headers that hold the units: the same in CSV files and in a workbook."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gaslmp.report.commodities import Commodity, networks
from gaslmp.report.existing import Heads
from gaslmp.report.forms import table_rows
from gaslmp.report.targets import FIGURES, OutputKind, as_declared, has_columns, lists_items
from gaslmp.result import layout
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import ACCOUNTS, LINES
from gaslmp.tables.column import FLAG
from gaslmp.tables.resolved import RESULT_FORMAT

Rows = Iterator[list[Any]]

BY_TIME = {"nodes": "prices", "buses": "bus_prices"}
_CHECK = ("name", "passed", "residual", "tolerance", "where")


def _lists_prices(name: str, heads: Heads) -> bool:
    """A table with a column for each node or bus starts with the first in that table."""
    places = next(table for table, wide in BY_TIME.items() if wide == name)
    if len(heads.get(places, ())) < 2 or not heads[name]:
        return False
    first = dict(zip(*heads[places], strict=False))
    unit = next((each for each in first if each.startswith("price [")), "").removeprefix("price")
    header = heads[name][0]
    starts = header[:2] == ["time", f"{first.get('id')}{unit}"]
    return starts and all(cell.endswith(unit) for cell in header[1:])


FILES = OutputKind(
    "result",
    ("", ".json", ".gaslmp", ".xlsx", ".html", ".geojson", *FIGURES),
    {
        "summary": lists_items("name"),
        **{
            name: as_declared(columns)
            for name, columns in layout.TABLES.items()
            if name not in layout.UNSAVED
        },
        **dict.fromkeys(BY_TIME.values(), _lists_prices),
        "settlement": lists_items(ACCOUNTS[0]),
        "audit": has_columns(_CHECK),
    },
    frozenset({"format_version", "status", "welfare", "units", "audit", "multipliers", "case"}),
)


def sheets(results: ResultTables) -> dict[str, Rows]:
    """A table that has no rows is left out."""
    tables = {name: results.table(name) for name in layout.saved_tables(RESULT_FORMAT)}
    timed = networks(results) if results.intraday and results.has_prices else ()
    return {
        "summary": _summary(results),
        **{name: table_rows(table) for name, table in tables.items() if len(table)},
        **{BY_TIME[each.places]: _prices_by_time(results, each) for each in timed},
        "settlement": _settlement(results),
        "audit": _audit(results),
    }


def _prices_by_time(results: ResultTables, network: Commodity) -> Rows:
    """A row for each step and a column for each place, as a chart wants them."""
    table, unit = results.table(network.places), results.units[network.price]
    count = len(results.resolved[network.places])
    yield ["time", *(f"{id} [{unit}]" for id in table["id"][:count])]
    prices = table["price"].reshape(-1, count).tolist()
    yield from ([time, *row] for time, row in zip(table["time"][::count], prices, strict=True))


def _summary(results: ResultTables) -> Rows:
    money = results.measures.name("money")
    yield ["item", "value", "unit"]
    yield ["name", results.case.name, ""]
    yield ["status", results.outcome.status, ""]
    yield ["audit_passed", results.audit.passed, ""]
    for name, unit in (("welfare", money), ("bound", money), ("gap", "")):
        yield [name, results.total(name), unit]
    for name, dimension in layout.GAS.items():
        yield [name, getattr(results.gas, name), results.measures.name(dimension)]
    yield ["gap_value", results.total("gap_value"), money]
    yield ["bound_held", results.total("bound_held"), money]
    yield from ([name, results.total(name), ""] for name in ("gap_held", "step_error"))
    if (cost := results.total("security_cost")) is not None:
        yield ["security_cost", cost, money]
    yield from (["note", note, ""] for note in results.outcome.notes)
    yield from (["warning", warning, ""] for warning in results.warnings)


def _settlement(results: ResultTables) -> Rows:
    yield ["item", "value", "unit"]
    if settlement := results.settlement:
        # Each format's flags follow its figures. Users' spreadsheets rely on the order of the rows.
        for line in sorted(LINES, key=lambda line: (line.since, line.holds == FLAG)):
            yield [line.name, getattr(settlement, line.name), results.measures.name(line.holds)]


def _audit(results: ResultTables) -> Rows:
    yield list(_CHECK)
    for check in results.audit.checks:
        yield [getattr(check, name) for name in _CHECK]
