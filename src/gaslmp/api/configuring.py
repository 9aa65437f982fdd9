"""The arguments `modes_from` and `start_from`."""

from __future__ import annotations

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from gaslmp.api.result import Result, dispatch_of
from gaslmp.case import Case
from gaslmp.result.configuration import with_configuration


def configurer(
    modes_from: Result | None, start_from: Result | None, step: str | float | timedelta | None
) -> Callable[[Case], Case]:
    """A function that gives any case the modes of whichever result is named."""
    if modes_from is not None and start_from is not None:
        raise ValueError(
            "Give modes_from to hold modes or start_from to begin with them, not both."
        )
    if (result := start_from if modes_from is None else modes_from) is None:
        return _unchanged
    if not isinstance(result, Result):
        raise TypeError("Modes come from a Result, such as gaslmp.load(path).")
    is_held = modes_from is not None
    return partial(with_configuration, results=dispatch_of(result), is_held=is_held, step=step)


def _unchanged(case: Case) -> Case:
    return case
