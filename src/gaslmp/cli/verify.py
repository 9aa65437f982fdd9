from __future__ import annotations

from typing import Annotated

import typer

from gaslmp.cli.arguments import ResultPath
from gaslmp.cli.guard import Status


def verify(
    result: ResultPath,
    resolve: Annotated[
        bool,
        typer.Option(
            "--resolve", help="Also clear it again, and confirm prices by finite differences."
        ),
    ] = False,
    replay: Annotated[
        bool,
        typer.Option(
            "--replay", help="Also simulate an intraday schedule finely, and check its limits."
        ),
    ] = False,
) -> Status:
    """Audit a saved result afresh."""
    from gaslmp.api import verification
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line
    from gaslmp.report.terminal.verdict import verified

    results, audit = verification.audited_whole(result)
    if resolve:
        with output.solvers_on_stderr(), progress_line("clearing it again"):
            audit = verification.confirmed(results, audit)
    remarks: list[str] = []
    if replay:
        from gaslmp.api.replaying import replayed

        with progress_line("replaying it"):
            audit, remarks = replayed(results, audit)
    for part in verified(results, audit, remarks):
        output.console().print(part)
    return Status.of(results.outcome.status) if audit.passed else Status.FAILED
