from __future__ import annotations

from typing import Annotated

import typer

import gaslmp
from gaslmp.clearing.problem.options import Options
from gaslmp.cli.arguments import (
    Accuracy,
    CasePath,
    EffortChoice,
    Gap,
    ModesFrom,
    Overlays,
    SolverChoice,
    Step,
    TimeLimit,
    Units,
)
from gaslmp.cli.guard import Status


def clear(
    case: CasePath,
    overlays: Overlays = None,
    start_from: Annotated[
        str | None,
        typer.Option(
            metavar="RESULT.json",
            help="Start with the modes of this result, and an intraday market with its gas too.",
        ),
    ] = None,
    modes_from: ModesFrom = None,
    effort: EffortChoice = Options.effort,
    gap: Gap = Options.gap,
    time_limit: TimeLimit = None,
    units: Units = None,
    step: Step = None,
    accuracy: Accuracy = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")
    ] = False,
    out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH",
            help="Save the result as .html, .xlsx, .json, .gaslmp, .geojson, .png, .svg, .pdf or a "
            "folder of tables. May be repeated.",
        ),
    ] = None,
    solver: SolverChoice = Options.solver,
) -> Status:
    """Clear a market and price every node."""
    from gaslmp.api.result import tables_of
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line
    from gaslmp.report.of_result import ShownResult
    from gaslmp.report.targets import check_target

    for path in out or ():
        check_target(path, ShownResult.files)
    market = gaslmp.read(case, overlays or ())
    start, held = (None if path is None else gaslmp.load(path) for path in (start_from, modes_from))
    if start is not None and _is_intraday(market, step):
        market = gaslmp.start_from(start, market, step=step)
    show_warnings(market, step, accuracy)
    with output.solvers_on_stderr(), progress_line("clearing") as progress:
        result = gaslmp.clear(
            market,
            effort=effort,
            gap=gap,
            time_limit=time_limit,
            units=units,
            step=step,
            progress=progress,
            solver=solver,
            modes_from=held,
            start_from=start if held is None else None,
            accuracy=accuracy,
        )
    output.deliver(ShownResult(tables_of(result)), out, as_json)
    return Status.of(result.status)


def _is_intraday(market: gaslmp.Case, step: str | None) -> bool:
    return market.resolve(step).horizon.intraday


def show_warnings(market: gaslmp.Case, step: str | None, accuracy: float | None = None) -> None:
    """Show the case's warnings, and then raise its errors."""
    from gaslmp.cli import output

    # A warning, such as one of an unknown column, may be what explains an error.
    output.show_warnings(market.warnings_at(step))
    flags = {} if _is_intraday(market, step) else {"--step": step, "--accuracy": accuracy}
    unused = "{} is not used: a case without a series is a steady market."
    output.show_warnings([unused.format(flag) for flag, given in flags.items() if given])
