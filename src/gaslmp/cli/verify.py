from __future__ import annotations

from typing import Annotated

import typer

from gaslmp.cli.arguments import AnswerPath
from gaslmp.cli.guard import Status


def verify(
    result: AnswerPath,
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
    """Audit a saved result, comparison or study afresh."""
    from gaslmp import kinds
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line
    from gaslmp.report.forms.text_table import TextTable, line
    from gaslmp.report.listing import MOST_ROWS
    from gaslmp.report.of_result.accounts import checks

    with output.solvers_on_stderr(), progress_line("verifying"):
        answer, audit, remarks = kinds.verified(result, resolve, replay)
    console, listing, failed = output.console(), checks(audit), audit.failures
    console.print(TextTable(*list(listing.columns.values())[:-1]))
    console.print()
    if failed:
        console.print(line(("Checks that failed", "bold")))
    for check in [
        *failed[:MOST_ROWS],
        *[f"and {len(failed) - MOST_ROWS:,} more"] * (len(failed) > MOST_ROWS),
    ]:
        console.print(line(str(check), lead="  - "))
    for remark in remarks:
        console.print(line(remark))
    if failed or answer is None:
        console.print(line(("Not verified", "bold red"), ". Do not rely on it."))
        return Status.FAILED
    statuses = [each.outcome.status for each in answer.results.values()]
    if set(statuses) == {"infeasible"}:
        console.print(
            line(("Infeasible", "bold red"), ": the file is intact, and holds no prices.")
        )
    else:
        status = f" Status: {statuses[0].replace('_', ' ')}." if len(statuses) == 1 else ""
        console.print(
            line(("Verified", "bold green"), f": all {len(listing)} checks passed.{status}")
        )
    return max(map(Status.of, statuses), default=Status.DONE)
