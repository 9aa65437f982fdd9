from __future__ import annotations

import math
import sys
from typing import Annotated, Literal

import typer

import gaslmp
from gaslmp.clearing.options import Effort, Options
from gaslmp.cli.arguments import CasePath, Overlays
from gaslmp.cli.guard import Status


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise typer.BadParameter("give a share from 0 up to 1, such as 0.001 for 0.1%.")
    return value


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number of seconds above 0.")
    return value


def clear(
    case: CasePath,
    overlays: Overlays = None,
    effort: Annotated[
        Effort,
        typer.Option(
            case_sensitive=False,
            help="fast: one local solution. normal: a search, and a bound. prove: close the gap.",
        ),
    ] = Options.effort,
    gap: Annotated[
        float,
        typer.Option(metavar="G", callback=_share, help="The proven gap that counts as optimal."),
    ] = Options.gap,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", callback=_seconds, help="Stop searching after so many seconds."),
    ] = None,
    units: Annotated[
        Literal["si", "us", "eu"] | None,
        typer.Option(case_sensitive=False, help="Units of the result, in place of the case's."),
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="1h", help="Length of an intraday market's steps.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")
    ] = False,
    out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH", help="Save the result: a .json file, or a folder. May be repeated."
        ),
    ] = None,
) -> Status:
    """Clear a market and price every node."""
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line
    from gaslmp.report import terminal
    from gaslmp.report.writers import writer_for
    from gaslmp.result.result import figures_of

    for path in out or ():
        writer_for(path)
    market = gaslmp.read(case, overlays or ())
    market.resolve(step)
    output.show_warnings(market.warnings)
    with output.solvers_on_stderr(), progress_line("clearing") as progress:
        result = gaslmp.clear(
            market,
            effort=effort,
            gap=gap,
            time_limit=time_limit,
            units=units,
            step=step,
            progress=progress,
        )
    # Whichever of the two fails, the user still gets the other.
    try:
        for path in out or ():
            result.write(path)
    finally:
        if as_json:
            sys.stdout.write(result.to_json())
        else:
            terminal.show(figures_of(result), output.console())
    for path in out or ():
        output.say(f"Saved {path}", stderr=True)
    return Status.of(result.status)
