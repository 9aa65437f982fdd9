"""Lines and tables in which users' text stays text, and no figure is ever cut short."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich.cells import cell_len, chop_cells
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from gaslmp.report.listing import ListedColumn
from gaslmp.support.text import printable

_GAP = 2
_NARROWEST_TEXT = 10


@dataclass(frozen=True)
class Line:
    """A paragraph, wrapped at the console's edge. Pieces are text, or text with its style."""

    pieces: Sequence[str | tuple[str, str]]
    lead: str = ""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        styled = ((piece, "") if isinstance(piece, str) else piece for piece in self.pieces)
        text = Text.assemble(*((printable(words), style) for words, style in styled))
        width = max(options.max_width - len(self.lead), _NARROWEST_TEXT)
        for number, row in enumerate(text.wrap(console, width, overflow="fold")):
            row.rstrip()
            yield Text.assemble(" " * len(self.lead) if number else self.lead, row)


def line(*pieces: str | tuple[str, str], lead: str = "") -> Line:
    return Line(pieces, lead)


class _Written(NamedTuple):
    header: list[str]
    cells: list[str]
    is_text: bool


def _written(column: ListedColumn) -> _Written:
    """A title is folded to the width of its figures, and has their unit below it."""
    cells = [printable(cell) for cell in column.written()]
    width = max(map(cell_len, [*cells, column.unit, *column.title.split()]))
    header = textwrap.wrap(printable(column.title), max(width, _NARROWEST_TEXT))
    return _Written([*header, printable(column.unit)], cells, column.is_text)


class TextTable:
    """A table. Too wide for the console, it folds its text, then moves columns to a second one.

    Rich's own tables would rather shorten a figure with an ellipsis.
    """

    def __init__(self, *columns: ListedColumn) -> None:
        self._columns = [each for each in map(_written, columns) if any(each.cells)]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        (key, *rest), room = self._sized(options.max_width), options.max_width
        block = [key]
        for column in rest:
            if len(block) > 1 and sum(width + _GAP for _, width in (*block, column)) > room:
                yield from (*_rows(block), Text())
                block = [key]
            block.append(column)
        yield from _rows(block)

    def _sized(self, room: int) -> list[tuple[_Written, int]]:
        columns = self._columns
        headers = [max(map(cell_len, column.header)) for column in columns]
        pairs = zip(headers, columns, strict=True)
        widths = [max(header, *map(cell_len, column.cells)) for header, column in pairs]
        foldable = [place for place, column in enumerate(columns) if column.is_text]
        while foldable and sum(widths) + _GAP * len(widths) > room:
            widest = max(foldable, key=widths.__getitem__)
            if widths[widest] <= max(room // 3, headers[widest], _NARROWEST_TEXT):
                break
            widths[widest] -= 1
        return list(zip(columns, widths, strict=True))


def _rows(block: Sequence[tuple[_Written, int]]) -> Iterator[Text]:
    depth = max(len(column.header) for column, _ in block)
    headers = [[""] * (depth - len(column.header)) + column.header for column, _ in block]
    yield from filter(None, _row(block, headers, "dim"))
    for cells in zip(*(column.cells for column, _ in block), strict=True):
        pairs = zip(cells, block, strict=True)
        yield from _row(block, [_folded(cell, width) for cell, (_, width) in pairs])


def _folded(cell: str, width: int) -> list[str]:
    """Between words where it can, so that an id is split only if it fills a line."""
    if cell_len(cell) <= width:
        return [cell]
    lines = textwrap.wrap(cell, width, break_long_words=False, break_on_hyphens=False)
    return [piece for words in lines for piece in chop_cells(words, width)] or [""]


def _row(
    block: Sequence[tuple[_Written, int]], cells: Sequence[Sequence[str]], style: str = ""
) -> Iterator[Text]:
    for depth in range(max(map(len, cells))):
        row = Text(no_wrap=True, overflow="ignore")
        for (column, width), lines in zip(block, cells, strict=True):
            cell = lines[depth] if depth < len(lines) else ""
            space = " " * (width - cell_len(cell))
            padded = cell + space if column.is_text else space + cell
            row.append(" " * _GAP + padded, style)
        row.rstrip()
        yield row
