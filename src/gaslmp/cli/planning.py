"""The commands that answer a planner's questions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

import typer

import gaslmp
from gaslmp.cli.arguments import AsJson, Outputs
from gaslmp.cli.guard import Status
from gaslmp.cli.market_options import Opened, with_market_options


@with_market_options
def sensitivity(
    opened: Opened,
    to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE.ID.COLUMN",
            help="A cell to differentiate by. May be repeated. With none, rank what to enlarge.",
        ),
    ] = None,
    as_json: AsJson = False,
    out: Outputs = None,
) -> Status:
    """Show how welfare and every price move with some cells."""
    return _answered("sensitivity", gaslmp.sensitivity, opened, out, as_json, to=to or ())


@with_market_options
def capacity(
    opened: Opened,
    at: Annotated[list[str], typer.Option(metavar="NODE", help="A node. May be repeated.")],
    entry: Annotated[
        bool, typer.Option("--entry", help="Ask what could be injected, and not taken.")
    ] = False,
    as_json: AsJson = False,
    out: Outputs = None,
) -> Status:
    """Find the most that could be taken at a node, intact and after each contingency."""
    return _answered("capacity", gaslmp.capacity, opened, out, as_json, at=at, entry=entry)


@with_market_options
def plan(
    opened: Opened,
    least_cost: Annotated[
        bool,
        typer.Option("--least-cost", help="Ignore prices, and only serve what is firm."),
    ] = False,
    as_json: AsJson = False,
    out: Outputs = None,
) -> Status:
    """Choose the projects that give the most welfare less cost."""
    return _answered("plan", gaslmp.plan, opened, out, as_json, least_cost=least_cost)


@with_market_options
def calibrate(
    opened: Opened,
    fit: Annotated[
        list[str],
        typer.Option(
            metavar="TABLE.COLUMN",
            help="pipes.friction, pipes.roughness or resistors.drag. May be repeated.",
        ),
    ],
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Fit one factor to each group that this column names."),
    ] = None,
    overlay: Annotated[
        str | None, typer.Option(metavar="PATH", help="Save the fitted values, for --with.")
    ] = None,
    as_json: AsJson = False,
    out: Outputs = None,
) -> Status:
    """Fit friction or roughness to metered pressures and flows."""

    def calibrated(case: gaslmp.Case, **options: Any) -> gaslmp.Calibration:
        found = gaslmp.calibrate(case, **options)
        if overlay is not None and Status.of(found.status) is Status.DONE:
            found.overlay.write(overlay)
        return found

    return _answered("calibration", calibrated, opened, out, as_json, fit=fit, by=by)


def _answered(
    kind: str, ask: Callable[..., Any], opened: Opened, out: Outputs, as_json: bool, **asked: Any
) -> Status:
    from gaslmp.api.answer import answer_of
    from gaslmp.cli import output
    from gaslmp.kinds import kind_named
    from gaslmp.report.targets import check_target

    for path in out or ():
        check_target(path, kind_named(kind).files)
    with opened() as (case, options):
        found = ask(case, **asked, **options)
    output.deliver(answer_of(found), out, as_json)
    return Status.of(found.status)
