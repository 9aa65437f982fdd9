from __future__ import annotations

from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.arguments import AsJson, Outputs
from gaslmp.cli.guard import Status


def compare(
    a: Annotated[str, typer.Argument(metavar="A.json", help="The result to start from.")],
    b: Annotated[str, typer.Argument(metavar="B.json", help="The result to set against it.")],
    as_json: AsJson = False,
    out: Outputs = None,
) -> Status:
    """Show what changed from one result to another, and who gains."""
    from gaslmp.api.answer import answer_of
    from gaslmp.api.comparison import SavedComparison
    from gaslmp.cli import output
    from gaslmp.report.targets import check_target

    for path in out or ():
        check_target(path, SavedComparison.files)
    found = gaslmp.compare(a, b)
    output.deliver(answer_of(found), out, as_json)
    return max(Status.of(found.a.status), Status.of(found.b.status))
