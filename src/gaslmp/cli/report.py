from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.guard import Status
from gaslmp.support.errors import CaseError, Problem

_OF_A_RESULT = (".html", ".png", ".svg", ".pdf", ".xlsx", ".geojson")
_OF_A_STUDY = (".html",)


def report(
    source: Annotated[
        str,
        typer.Argument(
            metavar="RESULT.json", help="A result saved by clear --out, or the folder of a study."
        ),
    ],
    out: Annotated[
        list[str],
        typer.Option(
            metavar="FILE",
            help="A web page (.html), a figure (.png, .svg, .pdf), a workbook (.xlsx) or a "
            "map for a GIS (.geojson). May be repeated.",
        ),
    ],
) -> Status:
    """Make a web page, a figure or a workbook of a result."""
    from gaslmp.cli import output

    if Path(source).is_dir():
        from gaslmp.studies import Study
        from gaslmp.studies.page import write

        study, status = Study(source), Status.DONE
        for path in _checked(out, "study", _OF_A_STUDY):
            write(study, Path(path))
    else:
        paths, result = _checked(out, "result", _OF_A_RESULT), gaslmp.load(source)
        status = Status.of(result.status)
        for path in paths:
            result.write(path)
        if result.welfare is None:
            output.show_warnings([f"The result has no prices: its status is {result.status}."])
    for path in out:
        output.say(f"Saved {path}", stderr=True)
    return status


def _checked(paths: list[str], subject: str, suffixes: tuple[str, ...]) -> list[str]:
    """All are tried before any is written."""
    from gaslmp.report.writers import writer_for

    for path in paths:
        if not path.lower().endswith(suffixes) or Path(path).is_dir():
            remedy = f"Name a file that ends in {' or '.join(suffixes)}."
            raise CaseError(Problem(f"A {subject}'s report cannot go there.", remedy, path))
        writer_for(path)
    return paths
