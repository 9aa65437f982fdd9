from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import gaslmp
from gaslmp.clearing.problem.options import Options
from gaslmp.cli.arguments import CasePath, EffortChoice, Overlays, Step, Units
from gaslmp.cli.guard import Status
from gaslmp.cli.market_options import show_warnings


def roll(
    case: CasePath,
    every: Annotated[str, typer.Option(metavar="4h", help="The time between runs.")],
    overlays: Overlays = None,
    start_from: Annotated[
        str | None,
        typer.Option(metavar="RESULT.json", help="Start with the gas that this result left."),
    ] = None,
    effort: EffortChoice = Options.effort,
    units: Units = None,
    step: Step = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save the committed steps, and each run's result."),
    ] = None,
) -> Status:
    """Clear an intraday market again as its day goes on."""
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line
    from gaslmp.report.forms import terminal
    from gaslmp.rolling import folder, report

    if out is not None:
        folder.check_folder(out)
    market = gaslmp.read(case, overlays or ())
    if start_from is not None:
        market = gaslmp.start_from(gaslmp.load(start_from), market, step=step)
    show_warnings(market, step)
    with output.solvers_on_stderr(), progress_line("clearing") as progress:
        rolled = gaslmp.roll(
            market, every, effort=effort, units=units, step=step, progress=progress
        )
    # Whichever of the two fails, the user still gets the other.
    try:
        if out is not None:
            rolled.write(out)
    finally:
        terminal.show(report.report(rolled), output.console())
    if out is not None:
        output.say(f"Saved {out}", stderr=True)
    return Status.of(rolled.status)
