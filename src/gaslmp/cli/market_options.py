"""The case, and the options of `clear`, for every command that clears a market."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gaslmp
from gaslmp.clearing.problem.options import Options
from gaslmp.cli.arguments import (
    Accuracy,
    CasePath,
    EffortChoice,
    Gap,
    ModesFrom,
    Overlays,
    SolverChoice,
    Step,
    TimeLimit,
    Units,
)
from gaslmp.cli.guard import Status

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    CaseAndOptions = tuple[gaslmp.Case, dict[str, Any]]
    Opened = Callable[[], AbstractContextManager[CaseAndOptions]]
else:
    # Signatures are evaluated for `--help`, which must not wait for NumPy.
    CaseAndOptions, Opened = tuple, Callable


@contextmanager
def _opened(
    case: CasePath,
    overlays: Overlays = None,
    start_from: Annotated[
        str | None,
        typer.Option(
            metavar="RESULT.json",
            help="Start with the modes of this result, and an intraday market with its gas too.",
        ),
    ] = None,
    modes_from: ModesFrom = None,
    effort: EffortChoice = Options.effort,
    gap: Gap = Options.gap,
    time_limit: TimeLimit = None,
    units: Units = None,
    step: Step = None,
    accuracy: Accuracy = None,
    outages: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE",
            help="Make a contingency of each of the compressors, or the pipes. May be repeated.",
        ),
    ] = None,
    keep_bypass: Annotated[
        bool, typer.Option("--keep-bypass", help="A station that is out keeps its bypass.")
    ] = False,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Leave out the case's contingencies.")
    ] = False,
    solver: SolverChoice = Options.solver,
) -> Iterator[CaseAndOptions]:
    """The case and the keywords of `gaslmp.clear`, while a line shows the progress."""
    from gaslmp.cli import output
    from gaslmp.cli.progress import progress_line

    market = gaslmp.read(case, overlays or ())
    start, held = (None if path is None else gaslmp.load(path) for path in (start_from, modes_from))
    if start is not None and _is_intraday(market, step):
        market = gaslmp.start_from(start, market, step=step)
    show_warnings(market, step, accuracy)
    if keep_bypass and not outages:
        output.show_warnings(["--keep-bypass is not used without --outages."])
    market = market.with_outages(*outages, keep_bypass=keep_bypass) if outages else market
    with output.solvers_on_stderr(), progress_line("clearing") as progress:
        yield (
            market,
            {
                "effort": effort,
                "gap": gap,
                "time_limit": time_limit,
                "units": units,
                "step": step,
                "progress": progress,
                "solver": solver,
                "modes_from": held,
                "start_from": start if held is None else None,
                "accuracy": accuracy,
                "insecure": insecure,
            },
        )


def with_market_options(command: Callable[..., Status]) -> Callable[..., Status]:
    """The command, with those arguments in place of its first, which is given them to open."""
    shared = inspect.signature(_opened, eval_str=True).parameters
    first, *others = shared.values()
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]

    @wraps(command)
    def run(**arguments: Any) -> Status:
        taken = {name: arguments.pop(name) for name in shared}
        return command(partial(_opened, **taken), **arguments)

    named = (each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *others))
    run.__signature__ = inspect.Signature([first, *named])  # type: ignore[attr-defined]
    return run


def _is_intraday(market: gaslmp.Case, step: str | None) -> bool:
    return market.resolve(step).horizon.intraday


def show_warnings(market: gaslmp.Case, step: str | None, accuracy: float | None = None) -> None:
    """Show the case's warnings, and then raise its errors."""
    from gaslmp.cli import output

    # A warning, such as one of an unknown column, may be what explains an error.
    output.show_warnings(market.warnings_at(step))
    flags = {} if _is_intraday(market, step) else {"--step": step, "--accuracy": accuracy}
    unused = "{} is not used: a case without a series is a steady market."
    output.show_warnings([unused.format(flag) for flag, given in flags.items() if given])
