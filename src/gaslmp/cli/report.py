from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gaslmp.cli.arguments import AnswerPath
from gaslmp.cli.guard import Status
from gaslmp.support.errors import CaseError, Problem

_REPORTS = (".html", ".png", ".svg", ".pdf", ".xlsx", ".geojson")


def report(
    source: AnswerPath,
    out: Annotated[
        list[str],
        typer.Option(
            metavar="FILE",
            help="A web page (.html), a figure (.png, .svg, .pdf), a workbook (.xlsx) or a "
            "map for a GIS (.geojson). May be repeated.",
        ),
    ],
) -> Status:
    """Make a web page, a figure or a workbook of a saved result, comparison or study."""
    from gaslmp import kinds
    from gaslmp.cli import output
    from gaslmp.report import forms
    from gaslmp.report.targets import check_target

    answer, audit, _ = kinds.verified(source)
    if answer is None:
        output.show_warnings([f"It fails its audit, so nothing is written: {audit.failures[0]}."])
        return Status.FAILED
    suffixes = tuple(each for each in _REPORTS if each in answer.files.suffixes)
    for path in out:
        if not path.lower().endswith(suffixes) or Path(path).is_dir():
            remedy = f"Name a file that ends in {' or '.join(suffixes)}."
            raise CaseError(
                Problem(f"A {answer.files.noun}'s report cannot go there.", remedy, path)
            )
        check_target(path, answer.files)
    for path in out:
        forms.write(answer, path)
        output.say(f"Saved {path}", stderr=True)
    if unpriced := [each for each in answer.results.values() if not each.has_prices]:
        output.show_warnings(
            [f"The result has no prices: its status is {unpriced[0].outcome.status}."]
        )
        return max(Status.of(each.outcome.status) for each in unpriced)
    output.show_warnings([f"It fails a check: {check}." for check in audit.failures])
    return Status.DONE if audit.passed else Status.FAILED
