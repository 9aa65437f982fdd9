"""What is left of a market once some of its steps have been committed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.case.schema import LONG_HEADERS
from gaslmp.clearing.problem.formulate import build_network
from gaslmp.result.result_tables import ResultTables
from gaslmp.rolling.schedule import Run
from gaslmp.rolling.state import as_stated, storage_levels, with_state
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.horizon.steps import SHORTEST_STEP
from gaslmp.tables.resolved import Horizon, Resolved

Row = dict[str, Any]

# A daily total that is met to this share of itself has nothing left.
_MET = 1e-10


@dataclass(frozen=True)
class Remainder:
    """The market that `whole` states, from the end of the steps that `runs` committed."""

    whole: Case
    resolved: Resolved
    """`whole`, in the steps of the runs."""
    runs: Sequence[Run]

    @property
    def first(self) -> int:
        return self.runs[-1].first + self.runs[-1].steps

    def case(self) -> Case:
        last, start = self.runs[-1], self.resolved.horizon.starts[self.first]
        tables = with_state(self.whole, self.resolved, last.results, last.steps).to_dict()
        tables["series"] = _series_from(tables["series"], start)
        changes = self._clock(tables["settings"]) | self._storage_ends(tables["series"])
        return self._with_end_conditions(Case.from_dict(tables).overlay(Case.from_dict(changes)))

    def _clock(self, stated: list[Row]) -> dict[str, Any]:
        horizon = self.resolved.horizon
        settings = {"horizon [h]": horizon.seconds[self.first :].sum() / 3600}
        if "gas_day_start" not in {row["setting"] for row in stated}:
            settings["gas_day_start"] = f"{horizon.starts[0]:%H:%M:%S}"
        return {"settings": settings}

    def _storage_ends(self, series: list[Row]) -> dict[str, list[Row]]:
        """A storage without a value must end where the first run began, and not this one."""
        storages, last = self.resolved["storages"], self.resolved.horizon.starts[-1]
        opening = dict(zip(storages.ids, storages["initial"][0], strict=True))
        opening |= storage_levels(self.runs[0].results, 0)
        unvalued = storages.ids[np.isnan(storages["value"][-1])]
        returning = [id for id in unvalued if not np.isnan(opening[id])]
        times = {last} | {max(_time(row), last) for row in series if row["table"] == "storages"}
        return {
            "storages": [{"id": id, f"value [{self.whole.units['price']}]": 0} for id in returning],
            "series": [
                self._change(time, "storages", id, limit, opening[id])
                for time, id, limit in product(sorted(times), returning, ("level_min", "capacity"))
            ],
        }

    def _with_end_conditions(self, rest: Case) -> Case:
        resolved = rest.resolve(self.runs[0].results.step)
        self._check_steps(resolved.horizon)
        rest = rest.overlay(Case.from_dict({"series": list(self._totals_left(resolved))}))
        if resolved.initial_state is None:
            return rest
        target = self.whole.units.from_si(max(self._linepack_target(resolved), 0.0), "mass")
        return rest.with_values("settings", "linepack_target", target, self.whole.units["mass"])

    def _check_steps(self, own: Horizon) -> None:
        """A run that starts in the hour that the clocks skip or repeat cannot tell its day."""
        whole = self.resolved.horizon.seconds[self.first :]
        if own.steps != len(whole) or np.abs(own.seconds - whole).max() > 2 * SHORTEST_STEP:
            message = f"The run from {own.starts[0]:%Y-%m-%d %H:%M} has other steps than the case."
            remedy = "Let gas days and runs start outside the hour in which the clocks change."
            raise CaseError(Problem(message, remedy))

    def _linepack_target(self, rest: Resolved) -> float:
        """The whole market's target, less the gas in pipes that stay shut to the end."""
        target = self.resolved.linepack_target
        if np.isnan(target) or self.resolved.initial_state is None:
            target = _opening_linepack(self.runs[0].results)
        handed_over = sum(_linepack(run.results, run.steps - 1) for run in self.runs)
        taken_over = sum(_opening_linepack(run.results) for run in self.runs[1:])
        return target - handed_over + taken_over + _initial_linepack(rest)

    def _totals_left(self, rest: Resolved) -> Iterator[Row]:
        """The present period's totals less what has been traded, and later ones' as they were."""
        for kind in sorted(set(self.resolved["orders"]["total_period"])):
            yield from self._totals_of(kind, rest.horizon.periods(kind)[1][0])

    def _totals_of(self, kind: str, share_left: float) -> Iterator[Row]:
        orders, horizon = self.resolved["orders"], self.resolved.horizon
        period, share = horizon.periods(kind)
        now = period[self.first]
        opening, following = np.searchsorted(period, [now, now + 1])
        traded = self._traded_since(int(opening))
        for column, unlimited in (("total_min", 0.0), ("total_max", np.inf)):
            limited = (orders[column][opening] != unlimited) & (orders["total_period"] == kind)
            for row in np.flatnonzero(limited):
                id, whole = orders.ids[row], orders[column][opening, row] * share[now]
                left = whole - traded[id] if whole - traded[id] > _MET * whole else 0.0
                # The clearing scales a total to the part of its period that the horizon covers.
                yield self._change(
                    horizon.starts[self.first], "orders", id, column, left / share_left
                )
                if following < horizon.steps:
                    usual = orders[column][following, row]
                    yield self._change(horizon.starts[following], "orders", id, column, usual)

    def _traded_since(self, step: int) -> dict[str, float]:
        traded: dict[str, float] = defaultdict(float)
        for run in self.runs:
            case, orders = run.results.resolved, run.results.outcome.tables["orders"]
            steps = slice(max(step - run.first, 0), run.steps)
            amounts = (
                case.horizon.seconds[steps] @ (orders["quantity"] + orders["curtailed"])[steps]
            )
            for id, amount in zip(case["orders"].ids, amounts.tolist(), strict=True):
                traded[id] += amount
        return traded

    def _change(self, time: datetime, table: str, id: str, column: str, mass: float) -> Row:
        stated = as_stated(self.whole, self.resolved, (table, id, column), mass)
        cells = time, table, id, column, *stated
        return dict(zip(LONG_HEADERS["series"], cells, strict=True))


def _time(row: Row) -> datetime:
    return datetime.fromisoformat(row["time"])


def _series_from(series: list[Row], start: datetime) -> list[Row]:
    """The later rows, and those in force at `start` restated for that time."""
    in_force: dict[tuple[str, str], dict[str | None, Row]] = defaultdict(dict)
    earlier = (row for row in series if _time(row) <= start)
    for row in sorted(earlier, key=lambda row: (_time(row), row.get("id") != EVERY_ROW)):
        cells = in_force[row["table"], row["column"]]
        if row.get("id") == EVERY_ROW:
            cells.clear()
        cells[row.get("id")] = row | {"time": start.isoformat()}
    restated = [row for cells in in_force.values() for row in cells.values()]
    return restated + [row for row in series if _time(row) > start]


def _opening_linepack(results: ResultTables) -> float:
    if results.resolved.initial_state is None:
        return _linepack(results, -1)
    return _initial_linepack(results.resolved)


def _initial_linepack(case: Resolved) -> float:
    with np.errstate(all="ignore"):  # As in a clearing, infinite limits pass through it.
        mass = build_network(case).initial_mass
    return 0.0 if mass is None else float(mass.sum())


def _linepack(results: ResultTables, step: int) -> float:
    return float(results.outcome.tables["pipes"]["linepack"][step].sum())
