"""Arguments that several commands take."""

from __future__ import annotations

from typing import Annotated

import typer

CasePath = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A folder of CSV tables, a workbook, a JSON file, a network in another format, "
        "or example:NAME.",
    ),
]
Overlays = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="OVERLAY", help="Tables to lay on the case. May be repeated."),
]
ResultPath = Annotated[
    str, typer.Argument(metavar="RESULT.json", help="A result saved by clear --out.")
]
