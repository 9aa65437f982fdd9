"""The files of a GRAIL case, and the parameters in `input_param.csv`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.csv_text import detect_delimiter
from gaslmp.formats.foreign_csv import CsvLine, read_lines
from gaslmp.formats.ledger import Ledger
from gaslmp.formats.source import File, Source
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.horizon.timeline import MAX_STEPS

_SI = {
    "pressure": "Pa",
    "length": "km",
    "diameter": "m",
    "flow": "kg/s",
    "power": "W",
    "price": "$/kg",
}
_US = {
    "pressure": "psia",
    "length": "mi",
    "diameter": "in",
    "flow": "mmscfd",
    "power": "hp",
    "price": "$/mmscf",
}
_PARAMETER_COUNT = 24
PARAMETERS = "the parameters"


class Folder:
    def __init__(self, source: Source, builder: CaseBuilder) -> None:
        self._source, self._builder = source, builder

    def label(self, name: str) -> str:
        """Raises CaseError unless there is just one `input_<name>.csv`."""
        return self._file(name).label

    def lines(self, name: str, width: int | None = None) -> list[CsvLine]:
        """A file of one column shows no delimiter, so it is taken to be saved like the nodes'."""
        like = detect_delimiter(self._file("network_nodes").read_text()[0]) if width == 1 else ""
        return read_lines(self._file(name), self._builder.warnings, like)

    def has(self, name: str) -> bool:
        return any(file.stem.lower() == f"input_{name}" for file in self._source.files)

    def _file(self, name: str) -> File:
        found = [
            file
            for file in self._source.with_suffix(".csv")
            if file.stem.lower() == f"input_{name}"
        ]
        if len(found) == 1:
            return found[0]
        if found:
            problem = f"It holds {len(found)} GRAIL cases.", "Unpack it, and name one folder."
        else:
            problem = f"It has no input_{name}.csv.", "Add it. Save any .xls input as CSV."
        raise CaseError(Problem(*problem, str(self._source.path)))


@dataclass(frozen=True)
class Parameters:
    temperature: float
    gravity: float
    heat_ratio: float
    hours: float
    real_gas: bool
    is_us: bool
    intervals: int
    """How many equal intervals the market data has; 0 if it is given at points in time."""
    has_initial_state: bool
    steady_only: bool
    steps: int
    segment_km: float
    weight: float
    extends_horizon: bool

    @property
    def units(self) -> Mapping[str, str]:
        return _US if self.is_us else _SI


def read_parameters(folder: Folder, ledger: Ledger) -> Parameters:
    """GRAIL takes them by position, whatever their labels say."""
    lines = [line for line in folder.lines("param") if len(line.cells) > 1]
    if len(lines) != _PARAMETER_COUNT:
        message = f"It has {len(lines)} rows with a value, and GRAIL reads {_PARAMETER_COUNT}."
        remedy = "Give a label and a value in each row, in the order of GRAIL's examples."
        raise CaseError(Problem(message, remedy, folder.label("param")))

    entry = ledger.open(PARAMETERS, (f"row_{n + 1}" for n in range(len(lines))), lines[0].file)

    def number(row: int, least: float, most: float, whole: bool = False) -> float:
        line = lines[row - 1]
        entry.use(f"row_{row}")
        line.expect(2, "a label and a value")
        value = line.number(1, line.cells[0])
        if not least <= value <= most or (whole and not value.is_integer()):
            remedy = f"Give a {'whole ' * whole}number from {least:g} to {most:g}."
            raise line.error(line.cells[0], f"It cannot be {value:g}.", remedy)
        return value

    def flag(row: int) -> bool:
        return bool(number(row, 0, 1, whole=True))

    return Parameters(
        temperature=number(1, 100, 1000),
        gravity=number(2, 0.01, 3),
        heat_ratio=number(3, 1.01, 2),
        hours=number(5, 0.01, 10_000),
        real_gas=flag(6),
        is_us=flag(7),
        intervals=int(number(8, 0, MAX_STEPS, whole=True)),
        has_initial_state=flag(10),
        steady_only=flag(12),
        steps=int(number(17, 1, MAX_STEPS, whole=True)),
        segment_km=number(18, 0.001, 1e6),
        weight=number(19, 1e-6, 1),
        extends_horizon=number(23, 0, MAX_STEPS) > 0,
    )
