"""For a node that has an order and no price: the price at which it could be served, or why not.

Each figure comes from a trial: the market cleared again with some elements opened, and all other
modes as they are. Only a trial that converged gives one, and none changes what is published.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gaslmp.clearing.finish.price_ranges import node_rows, with_price_ranges
from gaslmp.clearing.problem import openings
from gaslmp.clearing.problem.fit import better_scaling
from gaslmp.clearing.problem.openings import Opening
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.idle_modes import with_least_idle_ratios
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.model.reach import reached
from gaslmp.pricing.barriers import Barriers
from gaslmp.result.outcome import Outcome
from gaslmp.solver.core import clock
from gaslmp.solver.core.arrays import Flags, Floats, sum_at
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.program import Stop
from gaslmp.solver.core.tolerances import NEAR_BARRIER, NO_FLOW
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.solver.local.options import SolveOptions
from gaslmp.support.text import element, listed

_OPENINGS_PER_TRIAL = 8
"""Openings that are looked at, in each island and then in all: far cheaper than a trial."""
_ITERATIONS = 70
"""Of the interior method and Newton's, in a trial. A solve that needs more is seldom feasible."""
_INFEASIBLE = 1e-3
"""A converged solve that leaves a larger residual has found no dispatch."""

_STATES = {Mode.FORWARD: "active", Mode.BACKWARD: "active in reverse", Mode.OPEN: "in bypass"}
_OTHERS_HELD = "and the other modes as they are"
_OFF_SPEC = "No gas that could reach it meets the limits on quality there and on the way."
_UNKNOWN = "The price at which it could be served was not worked out."

Cell = tuple[int, int]
"""A step and a node."""


def with_cut_off_nodes(outcome: Outcome, formulation: Formulation, solution: Solution) -> Outcome:
    """`outcome` is what is published of `solution`."""
    case, nodes = formulation.network.case, outcome.tables["nodes"]
    orders, at = case.market["orders"], case["orders"].links["node"]
    stranded = orders["in_service"] & np.isnan(nodes["price"][:, at])
    if not stranded.any():
        return outcome
    first = case.first_substep.tolist()
    cells = {(first[step], int(at[order])) for step, order in np.argwhere(stranded).tolist()}
    possible, answers = openings.ever_reached(formulation), {}
    barriers = cache(lambda step: Barriers(formulation, step, possible[step]))
    for step, node in (cell for cell in cells if not possible[cell]):
        answers[step, node] = _Answer(barriers(step).reason(node))
    if formulation.mixing is not None:
        has_gas = formulation.reached(solution.modes)
        answers |= {cell: _Answer(_OFF_SPEC) for cell in cells if has_gas[cell]}
    if hopeful := sorted(cells - answers.keys()):
        answers |= _Trials(formulation, solution, outcome).answers(hopeful)
    price, loss = np.full((2, *nodes["price"].shape), np.nan)
    reason = np.full(price.shape, "", dtype=object)
    for (step, node), answer in answers.items():
        cell = case.market_step[step], node
        price[cell], loss[cell], reason[cell] = answer.price, answer.loss, answer.reason
    added = {"price_if_opened": price, "loss_if_opened": loss, "cut_off": reason}
    return replace(outcome, tables={**outcome.tables, "nodes": {**nodes, **added}})


@dataclass(frozen=True)
class _Answer:
    reason: str
    price: float = np.nan
    loss: float = np.nan


@dataclass(frozen=True)
class _Trial:
    price: Floats
    """For each step and node, the cost of one more unit. A lower price may clear it unserved."""
    is_exact: Flags
    loss: float


class _OutOfWorkError(Exception):
    pass


class _Trials:
    def __init__(self, formulation: Formulation, solution: Solution, outcome: Outcome) -> None:
        self._formulation, self._solution, self._outcome = formulation, solution, outcome
        self._network, trials = formulation.network, formulation.policy.opening_trials
        # Only the audit, which a trial does not get, would notice a limit that was left out.
        self._trials_left = 0 if self._network.omits_limits or formulation.mixing else trials
        self._most_openings = self._checks_left = _OPENINGS_PER_TRIAL * max(trials, 1)
        self._found: dict[bytes, _Trial | str] = {}
        """By the modes: the trial, why it found no dispatch, or "" if that is not known."""

    def answers(self, cells: list[Cell]) -> dict[Cell, _Answer]:
        """Every node gets one trial that serves it before any gets a better one."""
        routes = list(self._routes(cells))
        for is_first_round in (True, False):
            for cell, ways, _ in routes:
                for opening in ways:
                    if is_first_round and np.isfinite(self._answer(cell, ways, True).price):
                        break
                    self._try(opening)
        unknown = dict.fromkeys(cells, _Answer(_UNKNOWN))
        return unknown | {cell: self._answer(cell, ways, all_) for cell, ways, all_ in routes}

    def _routes(self, cells: list[Cell]) -> Iterator[tuple[Cell, list[Opening], bool]]:
        """Each cell's openings, and whether it has no others. The most valuable island is first."""
        network, modes = self._network, self._solution.modes
        dry = np.asarray(~reached(network, modes[self._formulation.switch]).all(axis=0))
        start = np.append(network.passive.start, network.active.start)
        end = np.append(network.passive.end, network.active.end)
        inside = dry[start] & dry[end]
        island = components(network.vertices, start[inside], end[inside])
        worth = self._worth()
        total = sum_at(island[: len(worth)], worth, network.vertices)
        cells = sorted(cells, key=lambda cell: -worth[cell[1]])
        labels = sorted(dict.fromkeys(island[node] for _, node in cells), key=lambda i: -total[i])
        for label in labels[: self._most_openings]:
            if clock.running().has_ended:
                return
            found, is_all = openings.openings(
                self._formulation, modes, island == label, self._most_openings
            )
            for cell in (cell for cell in cells if island[cell[1]] == label):
                yield cell, _without_detours([o for o in found if o.reaches[cell]]), is_all

    def _worth(self) -> Floats:
        """At each node, what its bids would pay for the gas that they cannot get."""
        case, price = self._network.case.market, self._outcome.tables["nodes"]["price"]
        orders, at = case["orders"], case["orders"].links["node"]
        wanting = orders["in_service"] & (orders["side"] == "bid") & np.isnan(price[:, at])
        size = np.minimum(orders["max"], self._formulation.scaling.flow / NO_FLOW)
        return sum_at(at, (wanting * size * np.abs(orders["price"])).sum(axis=0), price.shape[1])

    def _try(self, opening: Opening) -> None:
        self._checks_left *= not clock.running().has_ended
        if (key := opening.modes.tobytes()) not in self._found and self._checks_left:
            self._checks_left -= 1
            self._found[key] = self._plain_obstacle(opening) or self._cleared(opening)

    def _plain_obstacle(self, opening: Opening) -> str:
        formulation, opened = self._formulation, self._opened(opening)
        program = formulation.fixed(opening.modes)
        if crossed := openings.crossed_pressures(formulation, opening.modes, program):
            high, low = (element("nodes", id) for id in self._network.case["nodes"].ids[crossed])
            limit = "its limits allow" if high == low else f"{low} may have"
            return f"With {opened}, {high} would need a higher pressure than {limit}."
        if openings.breaks_decisions(formulation, program):
            return f"No decision permits {opened} {_OTHERS_HELD}."
        if openings.is_ruled_out(formulation, opening.modes):
            return f"No dispatch meets every limit with {opened} {_OTHERS_HELD}."
        return ""

    @cached_property
    def _workspace(self) -> Workspace:
        """Of its own, so that a prepared market's warm starts stay as they are."""
        return Workspace(self._formulation)

    def _cleared(self, opening: Opening) -> _Trial | str:
        if not self._trials_left:
            return ""
        self._trials_left -= 1
        formulation, local = self._formulation, LocalSearch(self._formulation, self._workspace)
        # Pricing would otherwise be free to close the elements again.
        local.allowed = formulation.choices.only(opening.modes)
        if (found := self._solved(local, opening)) is None:
            return ""
        if found.point.stop is Stop.INFEASIBLE and found.point.violation > _INFEASIBLE:
            return f"No dispatch was found with {self._opened(opening)} {_OTHERS_HELD}."
        x = found.point.x
        # The search would write a fuller program for any of these, and solve that.
        is_doubtful = local.met_working_box or formulation.splits.two_way(x)
        if not found.point.solved or is_doubtful or better_scaling(formulation, x):
            return ""
        try:
            trials = local.formulation.policy.equal_mode_trials
            return self._priced(
                with_price_ranges(local, with_least_idle_ratios(local, found), trials)
            )
        except UndecidedError:
            return ""

    def _priced(self, found: Solution) -> _Trial:
        formulation, ranges, step = self._formulation, found.ranges, self._network.case.market_step
        assert ranges is not None
        # A price is a negative multiple of its multiplier, so the ends of its range swap.
        price = ranges.low * node_rows(formulation)[1] * formulation.usual_price
        objectives = found.objective, self._solution.objective
        loss = (objectives[0] - objectives[1]) * formulation.scales.objective
        loss = loss if is_better(min(objectives), max(objectives)) else 0.0
        shape = formulation.price_rows.shape
        return _Trial(price.reshape(shape)[step], ranges.exact[0].reshape(shape)[step], loss)

    def _solved(self, local: LocalSearch, opening: Opening) -> Solution | None:
        iterations, budget = iter(range(_ITERATIONS)), local.system.budget

        def count() -> None:
            if next(iterations, None) is None:
                raise _OutOfWorkError
            if heartbeat is not None:
                heartbeat()

        heartbeat, budget.watch = budget.watch, count
        try:
            return local.attempt(opening.modes, SolveOptions(self._solution.point.x, NEAR_BARRIER))
        except _OutOfWorkError:
            return None
        finally:
            budget.watch = heartbeat

    def _answer(self, cell: Cell, ways: list[Opening], is_all: bool) -> _Answer:
        """By the opening that loses the least welfare."""
        each = [self._by(cell, opening) for opening in ways]
        if served := [answer for answer in each if not np.isnan(answer.price)]:
            return min(served, key=lambda answer: answer.loss)
        reasons = [answer.reason for answer in each if answer.reason]
        is_known = is_all and ways and len(reasons) == len(ways)
        more = ["The other openings fail too."] * (len(reasons) > 2 and bool(is_known))
        return _Answer(" ".join([*reasons[:2], *more, *([] if is_known else [_UNKNOWN])]))

    def _by(self, cell: Cell, opening: Opening) -> _Answer:
        trial = self._found.get(opening.modes.tobytes(), "")
        if isinstance(trial, str):
            return _Answer(trial)
        price, is_exact = float(trial.price[cell]), trial.is_exact[cell]
        opened = self._opened(opening)
        if not np.isfinite(price):
            stuck = f"Even with {opened}, the limits let no gas be delivered to it."
            return _Answer(stuck if is_exact else "")
        doubt = "" if is_exact else " The true price may be lower than the one given."
        return _Answer(f"It could be served with {opened}.{doubt}", price, trial.loss)

    def _opened(self, opening: Opening) -> str:
        """Such as "valve 3 open and regulator 5 active"."""
        arcs, names = self._network.active, []
        new, old = map(self._formulation.schedule, (opening.modes, self._solution.modes))
        for arc in opening.arcs:
            table, mode = str(arcs.table[arc]), new[(new != old)[:, arc].argmax(), arc]
            state = "open" if table == "valves" else _STATES[Mode(mode)]
            names.append(f"{element(table, self._network.case[table].ids[arcs.row[arc]])} {state}")
        return listed(names)


def _without_detours(found: list[Opening]) -> list[Opening]:
    """Without those that only add changes to another."""
    return [one for one in found if not any({*other.arcs} < {*one.arcs} for other in found)]
