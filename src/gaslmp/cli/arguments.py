"""Arguments that several commands take."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import typer

from gaslmp.clearing.problem.options import Effort, Solver


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise typer.BadParameter("give a share from 0 up to 1, such as 0.001 for 0.1%.")
    return value


def _accuracy(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise typer.BadParameter("give a share between 0 and 1, such as 0.01 for 1%.")
    return value


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number of seconds above 0.")
    return value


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
EffortChoice = Annotated[
    Effort,
    typer.Option(
        case_sensitive=False,
        help="fast: one local solution. normal: a search, and a bound. prove: close the gap.",
    ),
]
SolverChoice = Annotated[
    Solver, typer.Option(case_sensitive=False, help="The solver that finds local optima.")
]
Log = Annotated[bool, typer.Option("--log", help="Show progress line by line, and any traceback.")]
Gap = Annotated[
    float,
    typer.Option(
        metavar="G", callback=_share, help="The gap that counts as optimal, as a share of trade."
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="S", callback=_seconds, help="Seconds for the whole clearing."),
]
Accuracy = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        callback=_accuracy,
        help="Refine an intraday market's physics until no price is off by more than this share.",
    ),
]
Units = Annotated[
    Literal["si", "us", "eu"] | None,
    typer.Option(case_sensitive=False, help="Units of the result, in place of the case's."),
]
Step = Annotated[
    str | None, typer.Option(metavar="1h", help="Length of an intraday market's steps.")
]
ModesFrom = Annotated[
    str | None, typer.Option(metavar="RESULT.json", help="Hold the modes of this result.")
]
AnswerPath = Annotated[
    str,
    typer.Argument(
        metavar="RESULT.json", help="A saved result or comparison, or the folder of a study."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print it as JSON, and nothing else.")]
Outputs = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATH",
        help="Save it as .html, .xlsx, .json or a folder of tables. May be repeated.",
    ),
]
