"""Reads what a file really is, as far as is needed to know whether gaslmp wrote it.

A file that cannot be read as its suffix says gives an empty answer.
"""

from __future__ import annotations

import csv
import json
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from html.parser import HTMLParser
from itertools import islice
from pathlib import Path

from gaslmp.formats.compact import DOCUMENT
from gaslmp.support.csv_cells import unguarded

CREATOR = "gaslmp"
"""Pages and figures name it in their metadata."""
FIRST_SHEET = "overview"
Heads = Mapping[str, list[list[str]]]
"""By table: its header, and its first row if it has one."""

_SVG_CREATOR = "{*}metadata/{*}RDF/{*}Work/{*}creator/{*}Agent/{*}title"


def table_head(file: Path) -> list[list[str]]:
    with suppress(ValueError, csv.Error, IsADirectoryError):
        if file.suffix == ".parquet":
            from pyarrow import parquet

            return [parquet.read_schema(file).names]
        with file.open(encoding="utf-8-sig", newline="") as stream:
            return [list(map(unguarded, row)) for row in islice(csv.reader(stream), 2)]
    return []


def sheet_heads(file: Path, expected: Collection[str]) -> Heads:
    """Empty if the workbook has a sheet that is not expected."""
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(CalamineError), file.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
        if all(name in expected for name in book.sheet_names):
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
            return {
                name: [list(map(str, row)) for row in sheet.to_python(nrows=2)]
                for name, sheet in sheets.items()
            }
    return {}


def json_keys(file: Path) -> frozenset[str]:
    """Those of the outermost object."""
    return _outermost_keys(file.read_bytes())


def compact_keys(file: Path) -> frozenset[str]:
    """Those of the document in a `.gaslmp` file."""
    with suppress(zipfile.BadZipFile, KeyError, zlib.error), zipfile.ZipFile(file) as archive:
        return _outermost_keys(archive.read(DOCUMENT))
    return frozenset()


def _outermost_keys(content: bytes) -> frozenset[str]:
    """No values are kept, since a result may be very large."""
    shared = cache(frozenset[str])
    with suppress(ValueError, RecursionError):
        keys = json.loads(
            content,
            object_pairs_hook=lambda pairs: shared(next(zip(*pairs, strict=True), ())),
        )
        if isinstance(keys, frozenset):
            return keys
    return frozenset()


def page_heading(file: Path) -> str | None:
    """The line above the title, or None if gaslmp is not the page's generator."""
    page = _PageOpening()
    with suppress(ValueError, AssertionError), file.open(encoding="utf-8") as stream:
        while not page.is_read and (text := stream.read(1 << 16)):
            page.feed(text)
    return page.heading if page.generator.partition(" ")[0] == CREATOR else None


class _PageOpening(HTMLParser):
    generator = heading = ""
    is_read = _in_heading = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self.is_read:
            return
        if tag == "meta" and ("name", "generator") in attrs:
            self.generator = dict(attrs).get("content") or ""
        self._in_heading = ("class", "kicker") in attrs
        self.is_read = tag == "h1" or (tag == "body" and not self.generator)

    def handle_data(self, data: str) -> None:
        self.heading += data * self._in_heading


def figure_creator(file: Path, suffix: str) -> str:
    creators = {".png": _png_software, ".svg": _svg_creator, ".pdf": _pdf_creator}
    return creators[suffix](file.read_bytes()) if suffix in creators else ""


def _png_software(content: bytes) -> str:
    """A chunk is its length, its type, its data and a checksum."""
    start = 8 if content.startswith(b"\x89PNG") else len(content)
    while start < len(content):
        end = start + 8 + int.from_bytes(content[start : start + 4])
        if content.startswith(b"tEXtSoftware\0", start + 4):
            return content[start + 17 : end].decode("latin-1")
        start = end + 4
    return ""


def _svg_creator(content: bytes) -> str:
    from defusedxml import ElementTree

    with suppress(ValueError, LookupError, ElementTree.ParseError):
        return str(ElementTree.fromstring(content).findtext(_SVG_CREATOR, ""))
    return ""


def _pdf_creator(content: bytes) -> str:
    """Notes and signatures are appended with a second trailer, and make the file the user's."""
    trailers = re.findall(rb"trailer\s*<<[^>]*/Info (\d+) 0 R", content)
    if not content.startswith(b"%PDF-") or len(trailers) != 1 or content.count(b"startxref") != 1:
        return ""
    found = re.search(rb"\n%b 0 obj\s*<<[^>]*/Creator \((\w+)\)" % trailers[0], content)
    return found[1].decode() if found else ""
