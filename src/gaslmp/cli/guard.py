"""How a command ends: its exit status, and every error told without a traceback."""

from __future__ import annotations

import inspect
import io
import logging
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from enum import IntEnum
from functools import wraps
from typing import Any

import typer

from gaslmp.cli.arguments import Log
from gaslmp.support.errors import OUT_OF_MEMORY, CaseError, Problem, unforeseen


class Status(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    INFEASIBLE = 3
    FAILED = 4

    @classmethod
    def of(cls, result_status: str) -> Status:
        return {"infeasible": cls.INFEASIBLE, "failed": cls.FAILED}.get(result_status, cls.DONE)


def guarded(command: Callable[..., Status]) -> Callable[..., None]:
    """The command, with the option --log."""

    @wraps(command)
    def run(log: bool, **arguments: Any) -> None:
        try:
            with _logging() if log else nullcontext():
                status = command(**arguments)
            sys.stdout.flush()
        except MemoryError:
            _refuse(OUT_OF_MEMORY)
            status = Status.FAILED
        except CaseError as error:
            status = _refuse(*error.problems)
        except BrokenPipeError:
            raise  # The reader has seen enough, and Typer ends quietly.
        except OSError as error:
            # What could not be written would otherwise be tried again, and fail again, at exit.
            sys.stdout = io.StringIO()
            message = f"The system reports: {error.strerror or error}."
            status = _refuse(Problem(message, "Check the disk.", str(error.filename or "")))
        except Exception as error:
            if log:
                traceback.print_exc()
            _refuse(unforeseen(error))
            status = Status.FAILED
        raise typer.Exit(int(status))

    own = inspect.signature(command, eval_str=True)
    log = inspect.Parameter("log", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Log)
    run.__signature__ = own.replace(parameters=[*own.parameters.values(), log])  # type: ignore[attr-defined]
    return run


@contextmanager
def _logging() -> Iterator[None]:
    logger, handler = logging.getLogger("gaslmp"), logging.StreamHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _refuse(*problems: Problem) -> Status:
    from gaslmp.cli.output import show_problems

    show_problems(problems)
    return Status.BAD_INPUT
