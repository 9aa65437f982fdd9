"""A result as one `.gaslmp` file, which leaves out the causes that its trace can give again."""

from __future__ import annotations

from pathlib import Path

from gaslmp.formats.compact import packed
from gaslmp.result.document import to_compact_document
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.files import write_file


def write(results: ResultTables, path: Path) -> None:
    write_file(path, packed(to_compact_document(results)))
