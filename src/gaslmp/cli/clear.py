from __future__ import annotations

from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.guard import Status
from gaslmp.cli.market_options import Opened, with_market_options


@with_market_options
def clear(
    opened: Opened,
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
) -> Status:
    """Clear a market and price every node."""
    from gaslmp.api.result import tables_of
    from gaslmp.cli import output
    from gaslmp.report.of_result import ShownResult
    from gaslmp.report.targets import check_target

    for path in out or ():
        check_target(path, ShownResult.files)
    with opened() as (case, options):
        result = gaslmp.clear(case, **options)
    output.deliver(ShownResult(tables_of(result)), out, as_json)
    return Status.of(result.status)
