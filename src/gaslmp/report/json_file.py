"""A result as one JSON file, which holds its case and can be loaded again."""

from __future__ import annotations

from pathlib import Path

from gaslmp.files import write_file
from gaslmp.report.writers import lacks_mark
from gaslmp.result.document import to_document, to_json
from gaslmp.result.figures import Figures


def write(figures: Figures, path: Path) -> None:
    write_file(path, to_json(to_document(figures)) + "\n")


def holds_other_work(path: Path) -> bool:
    return lacks_mark(path, b'"welfare"')
