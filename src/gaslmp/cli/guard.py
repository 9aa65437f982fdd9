"""How a command ends: its exit status, and bad input told without a traceback."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import wraps
from typing import Any

import typer

from gaslmp.errors import CaseError


class Status(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    INFEASIBLE = 3
    FAILED = 4

    @classmethod
    def of(cls, result_status: str) -> Status:
        return {"infeasible": cls.INFEASIBLE, "failed": cls.FAILED}.get(result_status, cls.DONE)


def guarded(command: Callable[..., Status]) -> Callable[..., None]:
    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            status = command(**arguments)
        except CaseError as error:
            from gaslmp.cli.output import show_problems

            show_problems(error.problems)
            status = Status.BAD_INPUT
        raise typer.Exit(int(status))

    return run
