"""What calamine does not tell: a sheet's extent, cells that only look empty, and percentages."""

from __future__ import annotations

import io
import re
from pathlib import PurePosixPath
from typing import Any

from defusedxml.ElementTree import fromstring, iterparse

from gaslmp.formats import limits
from gaslmp.formats.source import zip_files

Doubts = dict[tuple[int, int], tuple[str, str]]
"""A message and a remedy, by row and column, both counted from 1."""

_UNCALCULATED = (
    "The cell holds a formula that has not been calculated.",
    "Open the workbook in a spreadsheet program, and save it.",
)
_MERGED = ("The cell is merged with others, which are then empty.", "Unmerge them, and fill each.")
_BUILT_IN_PERCENTAGES = ("9", "10")
_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.')


class Survey:
    def __init__(self, data: bytes, label: str) -> None:
        self._parts = {part.name.lower(): part for part in zip_files(data, label)}
        book = fromstring(self._parts["xl/workbook.xml"].read_bytes())
        links = fromstring(self._parts["xl/_rels/workbook.xml.rels"].read_bytes())
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.sheets: dict[str, str] = {}
        for sheet in book.iterfind(".//{*}sheet"):
            target = targets[{_local(key): value for key, value in sheet.attrib.items()}["id"]]
            if "chartsheet" not in target:
                self.sheets[sheet.attrib["name"]] = str(PurePosixPath("/xl", target))[1:].lower()
        # Libraries that cannot calculate set this flag, and save 0 as each formula's value.
        self._never_opened = book.find(".//{*}calcPr[@fullCalcOnLoad='1']") is not None
        # Calamine unpacks these itself, trusting their stated sizes, which reading them checks.
        for name in self._parts.keys() & {"xl/sharedstrings.xml", "xl/styles.xml"}:
            self._parts[name].read_bytes()

    def doubts(self, sheet: str, label: str) -> Doubts:
        """Also refuses a sheet whose far corner would make calamine lay out too many cells."""
        xml = io.BytesIO(self._parts[self.sheets[sheet]].read_bytes())
        doubts: Doubts = {}
        row, column, height, width = 0, 0, 0, 0
        for event, element in iterparse(xml, events=("start", "end")):
            match _local(element.tag), event:
                case "row", "start":
                    row, column = int(element.get("r", row + 1)), 0
                case "row", "end":
                    element.clear()
                case "c", "end":
                    reference = element.get("r")
                    row, column = _position(reference) if reference else (row, column + 1)
                    if len(element):
                        height, width = max(height, row), max(width, column)
                        limits.enforce(height * width, limits.MAX_CELLS, "cells", label)
                    if doubt := self._doubt(element):
                        doubts[row, column] = doubt
                case "mergeCell", "end":
                    doubts[_position(element.attrib["ref"].partition(":")[0])] = _MERGED
        return doubts

    def percentages(self, sheet: str) -> list[tuple[int, int]]:
        """The row and column, counted from 1, of each cell that is shown as a percentage."""
        if "xl/styles.xml" not in self._parts:
            return []
        styles = fromstring(self._parts["xl/styles.xml"].read_bytes())
        formats = set(_BUILT_IN_PERCENTAGES)
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            if "%" in _LITERAL_TEXT.sub("", each.get("formatCode", "")):
                formats.add(each.get("numFmtId", ""))
        numbered = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        chosen = {str(number) for number, style in numbered if style.get("numFmtId") in formats}
        xml = io.BytesIO(self._parts[self.sheets[sheet]].read_bytes())
        found = []
        for _, element in iterparse(xml) if chosen else ():
            if _local(element.tag) == "c" and element.get("s") in chosen and element.get("r"):
                found.append(_position(element.get("r")))
            element.clear()
        return found

    def _doubt(self, cell: Any) -> tuple[str, str] | None:
        content = {_local(child.tag): child.text for child in cell}
        value = content.get("v")
        if cell.get("t") == "e":
            return f"The cell holds the error {value}.", "Mend its formula."
        unsaved = not value and cell.get("t") != "str"
        placeholder = self._never_opened and value in ("0", None)
        return _UNCALCULATED if "f" in content and (unsaved or placeholder) else None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _position(reference: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([A-Z]{1,3})([1-9][0-9]{0,6})", reference)):
        raise ValueError(reference)
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(match[1]))
    return int(match[2]), sum(digit * 26**place for place, digit in enumerate(digits))
