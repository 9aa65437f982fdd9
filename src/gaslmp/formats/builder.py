"""A case being translated from another program's files, with what went wrong on the way."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from gaslmp.case import Case
from gaslmp.case.reading.sheet import Sheet
from gaslmp.formats.ledger import Ledger
from gaslmp.support.errors import CaseError, Problem, quoted

# Stricter than float(), which takes 1_0 and nan.
_NUMBER = re.compile(r"[+-]?((\d++\.?\d*+|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII | re.I)
# No pipeline compressor is this small: such a figure is likely to be in horsepower or kilowatts.
_LEAST_LIKELY_WATTS = 20e3
_JOULES_PER_MWH = 3.6e9


class CaseBuilder:
    """Rows of case tables, each tied to the line of the foreign file that it came from."""

    def __init__(self, file: str, no_bearing: Mapping[str, str] | None = None) -> None:
        """`no_bearing` declares the cells that may go unused, as a `Ledger` takes them."""
        self.file, self.ledger = file, Ledger(no_bearing or {})
        self.warnings: list[str] = []
        self._problems: list[Problem] = []
        self._gathered: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._rows: dict[str, list[tuple[int, Mapping[str, Any]]]] = defaultdict(list)
        self._files: dict[str, str] = {}

    def add(self, table: str, record: Mapping[str, Any], line: int = 0, file: str = "") -> None:
        """Add a row, given as cells by header. A cell of None is empty."""
        filled = {header: cell for header, cell in record.items() if cell is not None}
        self._rows[table].append((line, filled))
        self._files.setdefault(table, file or self.file)

    def setting(self, name: str, value: float | str | None, unit: str = "") -> None:
        if value is not None:
            self.add("settings", {"setting": name, "value": value, "unit": unit})

    def warn(self, message: str, remedy: str = "", file: str = "") -> None:
        self.warnings.append(Problem(message, remedy, file or self.file).without_folders())

    def warn_of_one(self, name: str, message: str, remedy: str = "") -> None:
        """All names that get the same message are listed in one warning, in place of its `{}`."""
        self._gathered[message, remedy].append(name)

    def left_out(self, what: str, names: Sequence[str]) -> None:
        if names:
            self.warn(f"Left out: {what} ({some(names)}).")

    def warn_of_low_power(self, powers: Mapping[str, float]) -> None:
        """Warn of compressors, by id, whose power limit is too small to be meant in watts."""
        if small := [name for name, power in powers.items() if 0 < power < _LEAST_LIKELY_WATTS]:
            self.warn(
                f"In SI files power is in watts, which leaves compressors {some(small)} under "
                f"{_LEAST_LIKELY_WATTS / 1e3:g} kW.",
                "If horsepower was meant, state `power_max [hp]` in an overlay.",
            )

    def warn_of_orders(self, firm: Sequence[str], crossed: Sequence[str]) -> None:
        """Warn of what makes welfare differ from the gains of trade."""
        if firm:
            self.warn(f"Firm flows have a price of 0, so welfare omits their worth ({some(firm)}).")
        if crossed:
            self.warn(
                "A trader that bids more than it asks can buy its own gas, which raises welfare "
                f"and moves nothing ({some(crossed)})."
            )

    def price_compression(self, per_joule: float, cause: str) -> None:
        """Charge for power at the rate that another program's objective implies."""
        self.setting("electricity_price", per_joule * _JOULES_PER_MWH, "$/MWh")
        remedy = "To use a real tariff, set electricity_price in an overlay."
        self.warn(f"{cause} makes compression cost {per_joule:.4g} $/J.", remedy)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Keep a CaseError for later, so that one bad row does not hide the others."""
        try:
            yield
        except CaseError as error:
            self._problems += error.problems

    def raise_problems(self) -> None:
        if self._problems:
            raise CaseError(dict.fromkeys(self._problems))

    def case(self, more: Sequence[Sheet] = ()) -> Case:
        """`more` are whole tables, besides the rows that were added."""
        self.raise_problems()
        for (message, remedy), names in self._gathered.items():
            self.warn(message.format(some(names)), remedy)
        self.warnings += map(Problem.without_folders, self.ledger.left_out())
        sheets = [
            Sheet.from_records(
                table, [row for _, row in rows], self._files[table], [line for line, _ in rows]
            )
            for table, rows in self._rows.items()
        ]
        return Case.from_sheets([*sheets, *more], tuple(dict.fromkeys(self.warnings)))


def number(text: str, file: str, row: int, column: str, *, finite: bool = True) -> float:
    """A number as programs write it."""
    if _NUMBER.fullmatch(text.strip()):
        value = float(text)
        if not finite or math.isfinite(value):
            return value
    remedy = "Write a finite number with a decimal point, such as 1234.5."
    raise CaseError(Problem(f"{quoted(text)} is not a number.", remedy, file, row, column))


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def lanl_power_coefficient(gravity: float, temperature: float, heat_ratio: float) -> float:
    """In J/kg, as both GasModels and GRAIL compute it: for an ideal gas, with no losses."""
    return 286.76 / gravity * temperature * heat_ratio / (heat_ratio - 1)


def split_range(lower: float, upper: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """A signed range of flow as two of sizes: its forward part, and its backward part."""
    return (max(0.0, lower), max(0.0, upper)), (max(0.0, -upper), max(0.0, -lower))
