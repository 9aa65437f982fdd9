"""The clearings behind a planner's question, which share the options of `clear`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, NamedTuple, TypedDict

import numpy as np

from gaslmp.api.market import Market
from gaslmp.api.publishing import Audited
from gaslmp.api.result import Result, dispatch_of, tables_of
from gaslmp.case import Case
from gaslmp.clearing.problem.carried import Known
from gaslmp.clearing.problem.gap import TRADERS, traded_value
from gaslmp.clearing.problem.options import Effort, Progress, Solver
from gaslmp.result.result_tables import ResultTables
from gaslmp.solver.core import clock
from gaslmp.solver.core.cores import serial_blas
from gaslmp.tables.resolved import SECONDS_PER_DAY

_SAME_WELFARE = 1e-9


class ClearOptions(TypedDict, total=False):
    """The keywords of `gaslmp.clear`."""

    effort: Effort
    gap: float
    time_limit: float | None
    units: str | None
    step: str | float | timedelta | None
    progress: Callable[[Progress], None] | None
    solver: Solver
    modes_from: Result | None
    start_from: Result | None
    accuracy: float | None
    insecure: bool


class Cleared(NamedTuple):
    result: Result
    found: Audited
    work: float = 0.0
    """That of its last search, in the units of a `Budget`."""
    other_bound: float = np.inf
    """From another clearing of the same market."""

    def or_better(self, other: Cleared | None) -> Cleared:
        """The one with more welfare, with the lesser of their bounds."""
        if other is None:
            return self
        bound, gain = min(self.bound, other.bound), self.welfare - other.welfare
        is_kept = gain > _SAME_WELFARE * abs(self.welfare) or (
            not gain < -_SAME_WELFARE * abs(other.welfare) and self.bound < other.bound
        )
        return (self if is_kept else other)._replace(other_bound=bound)

    @property
    def tables(self) -> ResultTables:
        return tables_of(self.result, has_causes=False)

    @property
    def welfare(self) -> float:
        """−∞ without a dispatch."""
        welfare = dispatch_of(self.result).outcome.welfare
        return -np.inf if welfare is None else welfare

    @property
    def bound(self) -> float:
        outcome = dispatch_of(self.result).outcome
        unknown = -np.inf if outcome.status == "infeasible" else np.inf
        return min(unknown if outcome.bound is None else outcome.bound, self.other_bound)

    @property
    def daily_trade(self) -> float:
        """The value of the gas and power that are traded, of which a gap is a share."""
        results = dispatch_of(self.result)
        case, tables = results.resolved, results.outcome.tables
        accepted = {name: tables[name]["quantity"] for name in TRADERS}
        accepted["orders"] = accepted["orders"] + tables["orders"]["curtailed"]
        value = traded_value(case, accepted, tables["orders"]["curtailed"], self.welfare)
        return value / self.days

    @property
    def days(self) -> float:
        return float(dispatch_of(self.result).resolved.horizon.seconds.sum()) / SECONDS_PER_DAY

    @property
    def known(self) -> Known | None:
        return self.found.known() if self.found.level else None


class Clearings:
    """The time limit is for all of them together."""

    def __init__(self, case: Case, options: ClearOptions) -> None:
        self._keywords: dict[str, Any] = dict(options)
        self._progress = self._keywords.pop("progress", None)
        market = Market(case, **self._keywords)
        self.options, self.step, self.units = market._options, market._step, market._units
        self.configured = market._configured
        self.case = case._without("contingencies") if options.get("insecure") else case
        self._count = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        with clock.started(self.options.time_limit, None), np.errstate(all="ignore"), serial_blas():
            yield

    @property
    def is_late(self) -> bool:
        return clock.running().seconds_left == 0

    @property
    def deadline(self) -> float:
        return clock.running().end

    def report(self, stage: str, value: float | None = None, bound: float | None = None) -> None:
        self._count += 1
        if self._progress:
            self._progress(Progress(stage, self._count, value, bound, self.is_late))

    def market(self, case: Case, share: float = 1.0, **changes: Any) -> Market:
        """With that `share` of the time that is left."""
        left = clock.running().seconds_left
        keywords: dict[str, Any] = {**self._keywords, "time_limit": left and left * share}
        market = Market(case, **keywords | changes)
        market._keeps_solution = True
        return market

    def clear(
        self, case: Case, start: Known | None = None, share: float = 1.0, **changes: Any
    ) -> Cleared:
        """A market without a dispatch is not diagnosed."""
        market = self.market(case, share, **changes)
        return cleared_by(market, market._cleared(None, None, start, is_diagnosed=False))

    def clear_in_full(self, market: Market) -> Cleared:
        return cleared_by(market, market.clear(progress=self._progress))


def cleared_by(market: Market, result: Result) -> Cleared:
    assert market._found is not None and market._workspace is not None
    return Cleared(result, market._found, market._workspace.system.budget.spent)
