from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

import gaslmp
from gaslmp import examples
from gaslmp.cli.convert import refuse_to_replace
from gaslmp.cli.guard import Status


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without one, list them all.")
    ] = None,
    folder: Annotated[
        str | None,
        typer.Argument(
            metavar="[FOLDER]", help="A folder, .xlsx workbook or .json file. By default, NAME."
        ),
    ] = None,
) -> Status:
    """List the bundled cases, or copy one out to edit."""
    if name is None:
        _list()
    else:
        name = name.removeprefix(examples.PREFIX)
        _copy(name, folder or name)
    return Status.DONE


def _list() -> None:
    from gaslmp.cli import output
    from gaslmp.report.forms.text_table import line

    console, width = output.console(), max(map(len, examples.names()))
    for name, description in examples.DESCRIPTIONS.items():
        console.print(line(description, lead=f"{name:<{width}}  "))
    console.print()
    output.say("Clear one:  gaslmp clear example:NAME")
    output.say("Edit one:   gaslmp example NAME FOLDER")


def _copy(name: str, target: str) -> None:
    from gaslmp.cli import output

    case = gaslmp.read(examples.path(name))
    refuse_to_replace(Path(target), "Choose another name.")
    case.write(target)
    base = f"{examples.BASES[name]} --with " if name in examples.BASES else ""
    output.say(f"Wrote {target}. To clear it: gaslmp clear {base}{shlex.quote(target)}")
