"""A table as a reader sees it: titled, rounded, and summed up where there is little room."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaslmp.report import words
from gaslmp.report.steps import StepLabels
from gaslmp.report.words import Digits
from gaslmp.result.result_tables import ResultTable
from gaslmp.tables.resolved import Floats, Indices

# A table longer than this is summed up, by this many of its rows.
MOST_ROWS, SUMMARY_ROWS, ROWS_AT_EACH_END = 16, 8, 6


@dataclass(frozen=True)
class ListedColumn:
    title: str
    cells: NDArray[Any]
    """Numbers, or objects that are text."""
    unit: str = ""
    digits: Digits | None = None
    """Without them, each figure is written to six digits."""
    is_text: bool = False
    """Words stand to the left. Figures, even those that are written already, stand to the right."""
    blank: str = words.NULL
    """What stands for a null figure."""

    def written(self) -> list[str]:
        if self.cells.dtype == object:
            return list(self.cells)
        write = self.digits or words.figure
        return [write(cell) if np.isfinite(cell) else self.blank for cell in self.cells.tolist()]

    def is_blank(self) -> bool:
        """Whether every cell is empty, null, or written as zero."""
        if self.cells.dtype == object:
            return not any(self.cells)
        return not (self.digits or Digits(300)).shows(self.cells)


def texts(title: str, cells: Iterable[str], are_figures: bool = False) -> ListedColumn:
    return ListedColumn(title, np.fromiter(cells, dtype=object), is_text=not are_figures)


def figures(
    title: str, values: ArrayLike, unit: str = "", digits: Digits | None = None
) -> ListedColumn:
    """Like figures, by default with the digits that suit their median."""
    cells = np.asarray(values, dtype=float)
    return ListedColumn(title, cells, unit, digits or Digits.to_suit(cells))


def columns_of(
    table: ResultTable, digits: Mapping[str, Digits] = {}, titles: Mapping[str, str] = {}
) -> dict[str, ListedColumn]:
    """All but `time`. `digits` are by unit, and `titles` by column."""
    made = {}
    for name, cells in table.columns.items():
        title, unit = titles.get(name, words.heading(name)), table.units.get(name, "")
        is_in_row_unit = not unit or unit.endswith("per unit")
        if cells.dtype == object:
            made[name] = texts(title, cells)
        elif cells.dtype != float or ("unit" in table.columns and is_in_row_unit):
            made[name] = ListedColumn(title, cells.astype(float), unit)
        else:
            made[name] = figures(title, cells, unit, digits.get(unit))
    made.pop("time", None)
    return made


def without_zeros(column: ListedColumn) -> ListedColumn:
    """For a figure that applies only to some rows, such as the gas that a participant sells."""
    return replace(column, cells=np.where(column.cells == 0, np.nan, column.cells), blank="")


class Brief(NamedTuple):
    """How a terminal or a notebook sums up a listing."""

    columns: Sequence[str] = ()
    """By default all. Those that the listing lacks are passed over."""
    rank: Floats | None = None
    """The highest rows are shown, and each element in its highest step. NaN leaves a row out."""
    which: str = "first"
    """As in "the 8 largest of 40". With "highest", the lowest are shown too."""
    peak: str = ""
    """As in "each at its greatest flow"."""
    rows: Indices | None = None
    """Rows chosen by a rule of the listing's own, which `which` then describes in full."""


@dataclass(frozen=True)
class Listing:
    title: str
    columns: Mapping[str, ListedColumn]
    """The first names each row."""
    note: str = ""
    step: Indices | None = None
    """Each row's step, rising. A page then shows one step at a time."""
    elements: tuple[ArrayLike, NDArray[Any]] | None = None
    """The table, or each row's table, and each row's id, by which a page finds it on the map."""
    brief: Brief | None = Brief()  # noqa: RUF009
    """None keeps it off the terminal."""
    position: Literal["lead", "card", "tab"] = "tab"
    """On a page: above the map, among the charts, or behind a tab."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).cells)

    def in_brief(self, steps: StepLabels | None) -> Listing:
        """Its main rows and columns, with a note that says which rows those are."""
        assert self.brief is not None
        rows, details = self._main_rows(self.brief)
        first, *rest = (
            (name, replace(column, cells=column.cells[rows]))
            for name in self.brief.columns or self.columns
            if (column := self.columns.get(name))
        )
        if steps and self.step is not None:
            rest.insert(0, ("when", texts("When", (steps.names[at] for at in self.step[rows]))))
        return Listing(self.title, dict([first, *rest]), "; ".join(filter(None, details)))

    def _main_rows(self, brief: Brief) -> tuple[Indices, list[str]]:
        if brief.rows is not None:
            return brief.rows, [brief.which]
        rank = np.zeros(len(self)) if brief.rank is None else brief.rank
        rows, details = np.argsort(-rank, kind="stable")[: (~np.isnan(rank)).sum()], []
        if self.step is not None:
            names = next(iter(self.columns.values())).cells[rows].astype(str)
            rows = rows[np.sort(np.unique(names, return_index=True)[1])]
            details += [f"each at its {brief.peak}"] * bool(brief.peak)
        if (count := len(rows)) <= MOST_ROWS:
            return rows if self.step is not None else np.sort(rows), details
        known, few = rows[rank[rows] > -np.inf], ROWS_AT_EACH_END
        if brief.which == "highest" and len(known) > 2 * few:
            ends = f"the {few} highest and {few} lowest of {count:,}"
            return np.append(known[:few], known[-few:]), [*details, ends]
        return rows[:SUMMARY_ROWS], [*details, f"the {SUMMARY_ROWS} {brief.which} of {count:,}"]
