"""A table written piece by piece, as CSV or Parquet."""

from __future__ import annotations

import codecs
import csv
import io
import math
import shutil
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gaslmp.result.layout import Layout
from gaslmp.studies.layout import COUNT
from gaslmp.studies.tables import Piece
from gaslmp.support.csv_cells import cell_text
from gaslmp.tables.column import TEXT

Writer = Callable[[Path, Layout, Mapping[str, str], Iterable[Piece]], None]
"""Takes the file, what each column holds, each column's header, and the rows."""

_ROWS_A_GROUP = 50_000


def write_csv(
    file: Path, layout: Layout, headers: Mapping[str, str], pieces: Iterable[Piece]
) -> None:
    # Ids and prices recur thousands of times, and spelling them out is most of the work.
    word, number = lru_cache(20_000, typed=True)(_field), lru_cache(20_000)(_figure_text)
    spell = {name: word if layout[name] in (TEXT, COUNT) else number for name in headers}
    with file.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        stream.write(",".join(map(_field, headers.values())) + "\n")
        for piece in pieces:
            columns = (map(spell[name], _listed(piece[name])) for name in headers)
            stream.write("\n".join([*map(",".join, zip(*columns, strict=True)), ""]))
    _mark_unless_ascii(file)


def write_parquet(
    file: Path, layout: Layout, headers: Mapping[str, str], pieces: Iterable[Piece]
) -> None:
    import pyarrow as arrow
    from pyarrow import parquet

    types = {TEXT: arrow.string(), COUNT: arrow.int64()}
    schema = arrow.schema((headers[n], types.get(layout[n], arrow.float64())) for n in headers)
    with parquet.ParquetWriter(file, schema) as writer:
        group, rows = [], 0
        for piece in pieces:
            group.append(arrow.table([_cells(piece[n], layout[n]) for n in headers], schema=schema))
            rows += len(group[-1])
            if rows >= _ROWS_A_GROUP:
                writer.write_table(arrow.concat_tables(group))
                group, rows = [], 0
        if group:
            writer.write_table(arrow.concat_tables(group))


WRITERS: Mapping[str, Writer] = {".csv": write_csv, ".parquet": write_parquet}


def _field(cell: Any) -> str:
    """Quoted if CSV needs that."""
    csv.writer(row := io.StringIO()).writerow([cell_text(cell), ""])
    return row.getvalue().removesuffix(",\r\n")


def _listed(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray) else values


def _figure_text(value: float | None) -> str:
    """A null is empty, and so is the end of a range that has none."""
    is_known = value is not None and math.isfinite(value)
    return repr(float(value or 0.0)).removesuffix(".0") if is_known else ""


def _cells(values: Any, holds: str) -> list[Any]:
    """None stands for a null, and for the end of a range that has none."""
    if holds in (TEXT, COUNT):
        return list(values)
    numbers = np.asarray(values, dtype=float)
    cells: list[Any] = numbers.tolist()
    for place in np.flatnonzero(~np.isfinite(numbers)).tolist():
        cells[place] = None
    return cells


def _mark_unless_ascii(file: Path) -> None:
    """Without a byte-order mark, Excel garbles whatever is not ASCII."""
    marked = file.with_suffix(".marked")
    with file.open("rb") as text:
        if all(block.isascii() for block in iter(lambda: text.read(1 << 20), b"")):
            return
        text.seek(0)
        with marked.open("wb") as stream:
            stream.write(codecs.BOM_UTF8)
            shutil.copyfileobj(text, stream)
    marked.replace(file)
