"""The files that a result can be saved as. Each format is one module, named in `WRITERS`."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from gaslmp.report.existing import Heads
from gaslmp.report.sheets import BY_TIME
from gaslmp.report.targets import OutputKind, as_declared, check_target, has_columns, lists_items
from gaslmp.result import layout
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import ACCOUNTS

# By suffix; "" is a folder. Each module has `write(results, path)`.
WRITERS = {
    "": "csv_folder",
    ".json": "json_file",
    ".gaslmp": "compact_file",
    ".xlsx": "workbook",
    ".html": "page",
    ".geojson": "geojson_file",
    **dict.fromkeys((".png", ".svg", ".pdf"), "figure"),
}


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


RESULT = OutputKind(
    "result",
    tuple(WRITERS),
    {
        "summary": lists_items("name"),
        **{name: as_declared(columns) for name, columns in layout.TABLES.items()},
        **dict.fromkeys(BY_TIME.values(), _lists_prices),
        "settlement": lists_items(ACCOUNTS[0]),
        "audit": has_columns(("name", "passed", "residual", "tolerance", "where")),
    },
    frozenset({"format_version", "status", "welfare", "units", "audit", "multipliers", "case"}),
)


def writer_for(path: str | os.PathLike[str]) -> Callable[[ResultTables, Path], None]:
    """Raises CaseError if no result should go there, so ask before a long clearing."""
    module = import_module(f"{__package__}.{WRITERS[check_target(path, RESULT)]}")
    write: Callable[[ResultTables, Path], None] = module.write
    return write
