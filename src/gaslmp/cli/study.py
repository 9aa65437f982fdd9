from __future__ import annotations

from typing import Annotated, Literal

import typer

import gaslmp
from gaslmp.clearing.problem.options import Options
from gaslmp.cli.arguments import CasePath, EffortChoice, Gap, Overlays, Step, TimeLimit, Units
from gaslmp.cli.guard import Status
from gaslmp.support.errors import CaseError, Problem


def study(
    case: CasePath,
    out: Annotated[str, typer.Option(metavar="FOLDER", help="Where the tables go.")],
    overlays: Overlays = None,
    nominations: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="Clear each GasLib nomination in a folder or zip. Overlays are laid after it.",
        ),
    ] = None,
    outages: Annotated[
        bool,
        typer.Option("--outages", help="Switch off each pipe, compressor, line and generator."),
    ] = False,
    keep_bypass: Annotated[
        bool, typer.Option("--keep-bypass", help="A station that is out keeps its bypass.")
    ] = False,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CELL=VALUES",
            help="Try values of a cell, as in orders.s1.price=2,3,5 or =2:5:0.5, or relative ones, "
            "as in orders.bids.quantity=-10%,0%,+10%. Repeat it to try every combination.",
        ),
    ] = None,
    effort: EffortChoice = Options.effort,
    gap: Gap = Options.gap,
    time_limit: TimeLimit = None,
    units: Units = None,
    step: Step = None,
    modes_from: Annotated[
        str | None,
        typer.Option(
            metavar="RESULT.json",
            help="Hold this result's modes. The word base takes those of the case as it stands.",
        ),
    ] = None,
    start_from: Annotated[
        str | None,
        typer.Option(metavar="RESULT.json", help="Likewise, but only begin with those modes."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Local processes. By default, one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Clear on this Dask scheduler's workers.")
    ] = None,
    format: Annotated[
        Literal["csv", "parquet"],
        typer.Option(case_sensitive=False, help="The format of every table but summary.csv."),
    ] = "csv",
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard the study that is in FOLDER.")
    ] = False,
) -> Status:
    """Clear many scenarios, by default those of the case's scenarios table.

    Run again, it goes on where it stopped.
    """
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_bar
    from gaslmp.cli.sweep import parse_sweep
    from gaslmp.studies.report import SavedStudy

    if modes_from is not None and start_from is not None:
        raise CaseError(Problem("Modes are either held or started from.", "Give one of the two."))
    try:
        with progress_bar("scenarios") as progress:
            found = gaslmp.study(
                gaslmp.read(case),
                out,
                nominations=nominations,
                outages=outages,
                keep_bypass=keep_bypass,
                sweep=[parse_sweep(text) for text in sweep] if sweep else None,
                overlays=overlays or (),
                effort=effort,
                gap=gap,
                time_limit=time_limit,
                units=units,
                step=step,
                modes_from=_modes(modes_from),
                start_from=_modes(start_from),
                workers=workers,
                scheduler=scheduler,
                format=format,
                restart=restart,
                progress=progress,
            )
    except KeyboardInterrupt:
        again = "without --restart " if restart else ""
        output.say(f"Stopped. Run it again {again}to go on from here.", stderr=True)
        raise
    output.show_warnings(found.warnings)
    output.deliver(SavedStudy(found), None)
    output.say(f"Saved {out}", stderr=True)
    statuses = set(found.summary["status"])
    if "invalid" in statuses:
        return Status.BAD_INPUT
    return Status.FAILED if "failed" in statuses else Status.DONE


def _modes(source: str | None) -> gaslmp.Result | Literal["base"] | None:
    if source is None:
        return None
    return "base" if source == "base" else gaslmp.load(source)
