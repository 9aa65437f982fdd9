from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.arguments import CasePath, Overlays
from gaslmp.cli.guard import Status
from gaslmp.support.errors import CaseError, Problem


def convert(
    case: CasePath,
    out: Annotated[
        str,
        typer.Argument(metavar="OUT", help="A new folder, or an .xlsx, .json or .geojson file."),
    ],
    overlays: Overlays = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a case that is there.")] = False,
) -> Status:
    """Write any readable format as case tables."""
    from gaslmp.cli import output
    from gaslmp.support.text import counted

    if not force:
        refuse_to_replace(Path(out), "Choose another name, or add --force.")
    market = gaslmp.read(case, overlays or ())
    output.show_warnings(market.warnings, most=None)
    market.write(out)
    output.say(f"Wrote {out}")
    if problems := market.problems():
        lack = counted(len(problems), "problem")
        output.say(f"It has {lack} to mend before it can clear: gaslmp check lists each.")
    return Status.DONE


def refuse_to_replace(path: Path, remedy: str) -> None:
    """A case is the user's own work, so one is written only where there is none."""
    from gaslmp.case.schema import TABLE_NAMES

    tables = (path / f"{name}.csv" for name in TABLE_NAMES)
    for target in tables if os.path.isdir(path) else [path]:  # noqa: PTH112 - It never raises.
        if os.path.lexists(target):
            raise CaseError(Problem("It already exists.", remedy, str(target)))
