from __future__ import annotations

import sys
from typing import Annotated

import typer

import gaslmp
from gaslmp.cli.guard import Status


def compare(
    a: Annotated[str, typer.Argument(metavar="A.json", help="The result to start from.")],
    b: Annotated[str, typer.Argument(metavar="B.json", help="The result to set against it.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the comparison as JSON, and nothing else.")
    ] = False,
    out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH",
            help="Save it as .html, .xlsx, .json or a folder of tables. May be repeated.",
        ),
    ] = None,
) -> Status:
    """Show what changed from one result to another, and who gains."""
    from gaslmp.api.comparison import differences_of
    from gaslmp.cli import output
    from gaslmp.report.comparison import files, terminal

    for path in out or ():
        files.writer_for(path)
    found = gaslmp.compare(a, b)
    for path in out or ():
        found.write(path)
    if as_json:
        sys.stdout.write(found.to_json())
    else:
        console = output.console()
        for part in terminal.parts(differences_of(found)):
            console.print(part)
    for path in out or ():
        output.say(f"Saved {path}", stderr=True)
    return max(Status.of(found.a.status), Status.of(found.b.status))
