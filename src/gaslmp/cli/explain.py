from __future__ import annotations

from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.arguments import ResultPath
from gaslmp.cli.guard import Status


def explain(
    result: ResultPath,
    node: Annotated[str, typer.Argument(metavar="NODE", help="The id of a node or a bus.")],
    time: Annotated[
        str | None,
        typer.Option(metavar="18:00", help="Intraday: when. By default, at its highest price."),
    ] = None,
    bus: Annotated[bool, typer.Option("--bus", help="The bus, if a node has the same id.")] = False,
) -> Status:
    """Say why a node's or a bus's price is what it is."""
    from gaslmp.api.result import tables_of
    from gaslmp.cli import output
    from gaslmp.report.of_result import ShownResult

    saved = gaslmp.load(result)
    if saved.welfare is None:
        output.deliver(ShownResult(tables_of(saved)), None)
    else:
        output.console().print(saved.explain(node, time, bus=bus), soft_wrap=True)
    return Status.of(saved.status)
