"""A result as one JSON file, which holds its case and can be loaded again."""

from __future__ import annotations

from pathlib import Path

from gaslmp.result.document import to_document
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.files import write_file
from gaslmp.support.json_text import json_pieces


def write(results: ResultTables, path: Path) -> None:
    write_file(path, json_pieces(to_document(results)))
