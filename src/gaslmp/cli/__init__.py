"""The `gaslmp` command. Each command is one module, named in `COMMANDS`.

A command imports the library inside its function, so that `--help` answers at once.
"""

from __future__ import annotations

import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gaslmp.cli import (
    check,
    clear,
    compare,
    convert,
    example,
    explain,
    planning,
    report,
    roll,
    study,
    verify,
)
from gaslmp.cli.guard import guarded
from gaslmp.support.version import version

COMMANDS = (
    clear.clear,
    example.example,
    check.check,
    convert.convert,
    verify.verify,
    explain.explain,
    compare.compare,
    report.report,
    roll.roll,
    study.study,
    planning.sensitivity,
    planning.capacity,
    planning.plan,
    planning.calibrate,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 cleared and audited, 2 bad input, 3 infeasible, 4 no audited solution.",
)
for command in COMMANDS:
    app.command()(guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gaslmp {version()}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Clear a natural gas market on a pipeline network, and price every node.

    Start with: gaslmp clear example:paper-4node
    """


def main() -> None:
    # A scheduler may start the command with a stream closed.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    # Importing makes a million objects and no garbage, so collecting often only costs time.
    gc.set_threshold(200_000)
    try:
        app(prog_name="gaslmp")
    finally:
        gc.freeze()
