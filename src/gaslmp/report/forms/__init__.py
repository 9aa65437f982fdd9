"""The files that an answer can be saved as. Each form is written once, for every kind."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from gaslmp.report.contents import Reportable
from gaslmp.report.targets import FIGURES, check_target
from gaslmp.result.result_tables import ResultTable
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.files import write_file, write_folder
from gaslmp.support.json_text import json_pieces


def write(answer: Reportable, path: str | os.PathLike[str]) -> None:
    """In the form that the suffix names, or with none, as a folder of CSV tables."""
    if suffix := check_target(path, answer.files):
        write_file(Path(path), answer.own_form(suffix) or FORMS[suffix](answer, suffix))
        return
    files = {f"{name}.csv": write_rows(rows) for name, rows in answer.sheets().items()}
    write_folder(Path(path), files, stale=[f"{name}.csv" for name in answer.files.tables])


def table_rows(table: ResultTable) -> Iterator[list[Any]]:
    yield table.headers()
    for row in table.rows():
        yield [None if cell in (math.inf, -math.inf) else cell for cell in row.values()]


def _page(answer: Reportable, suffix: str) -> str:
    from gaslmp.report.forms import page

    return page.html(answer.report())


def _workbook(answer: Reportable, suffix: str) -> bytes:
    from gaslmp.report.forms import workbook

    return workbook.content(answer.report(), answer.sheets())


def _figure(answer: Reportable, suffix: str) -> bytes:
    from gaslmp.report.forms import figure, figure_style

    return figure_style.rendered(figure.draw(answer.report()), suffix[1:])


# Each library is imported only when its form is asked for.
FORMS: dict[str, Callable[[Reportable, str], str | bytes | Iterable[str]]] = {
    ".json": lambda answer, _: json_pieces(answer.document()),
    ".html": _page,
    ".xlsx": _workbook,
    **dict.fromkeys(FIGURES, _figure),
}
