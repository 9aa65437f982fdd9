"""The files that are damaged, each with those that it is read with."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import xlsxwriter

import gaslmp
from benchmarks.mutations import foreign_files as foreign
from benchmarks.mutations import own_files as own


@dataclass(frozen=True)
class Sample:
    files: Mapping[str, str]
    damaged: str
    """The name of the file that is damaged."""
    is_folder: bool = False
    """Otherwise the first file is the case, and the others are overlays."""

    @property
    def text(self) -> str:
        return self.files[self.damaged]

    def read(self, text: str) -> gaslmp.Case:
        """With `text` in the place of the damaged file."""
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in self.files]
            for path in paths:
                _write(path, text if path.name == self.damaged else self.files[path.name])
            return gaslmp.read(folder) if self.is_folder else gaslmp.read(paths[0], paths[1:])


def _write(path: Path, text: str) -> None:
    if path.suffix != ".xlsx":
        path.write_text(text, encoding="utf-8")
        return
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True, "in_memory": True}) as book:
        sheet, row = book.add_worksheet(), 0
        for line in text.splitlines():
            name = line[1:-1]
            is_new = name.isalnum() and not book.get_worksheet_by_name(name)
            if line == f"[{name}]" and is_new:
                sheet, row = book.add_worksheet(name), 0
            else:
                sheet.write_row(row, 0, line.split("\t"))
                row += 1


def _last_of(files: Mapping[str, str]) -> list[Sample]:
    return [Sample(files, [*files][-1])]


def _each_of(files: Mapping[str, str]) -> list[Sample]:
    return [Sample(files, name, is_folder=True) for name in files]


_COUPLED = {"gas.m": foreign.MATGAS_FOR_POWER, "grid.m": foreign.MATPOWER}
FORMATS: Mapping[str, list[Sample]] = {
    "GasLib network": _last_of({"a.net": foreign.NET}),
    "GasLib stations": _last_of({"a.net": foreign.NET, "a.cs": foreign.CS}),
    "GasLib decisions": _last_of({"a.net": foreign.NET, "a.cdf": foreign.CDF}),
    "GasLib nomination": _last_of({"a.net": foreign.NET, "a.scn": foreign.SCN}),
    "matgas": _last_of({"a.m": foreign.MATGAS}),
    "matgas series": _last_of({"a.m": foreign.MATGAS, "day.csv": foreign.MATGAS_SERIES}),
    "MATPOWER": _last_of({"grid.m": foreign.MATPOWER}),
    "GasPowerModels": _last_of({**_COUPLED, "links.json": foreign.LINKS}),
    "GRAIL": _each_of(foreign.GRAIL),
    "pandapipes": _last_of({"net.json": foreign.pandapipes_json(foreign.PANDAPIPES)}),
    "CSV": _each_of(own.TABLES),
    "long series": [Sample({**own.TABLES, "series.csv": own.LONG_SERIES}, "series.csv", True)],
    "workbook": _last_of({"case.xlsx": own.WORKBOOK}),
    "JSON": _last_of({"case.json": own.JSON}),
    "GeoJSON": _last_of({"case.geojson": own.GEOJSON}),
}
