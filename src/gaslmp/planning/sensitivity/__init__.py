"""`gaslmp.sensitivity`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import isnan
from typing import Unpack

import numpy as np

from gaslmp.api.market import Market
from gaslmp.api.result import Result, result_of
from gaslmp.case import Case
from gaslmp.case.validation.quality import refuse_gases
from gaslmp.planning.answers import PlanningAnswer
from gaslmp.planning.clearings import Cleared, Clearings, ClearOptions, cleared_by
from gaslmp.planning.sensitivity.answer import TABLES, SavedSensitivity, nudges, tabulated
from gaslmp.planning.sensitivity.inputs import Input, Named, named_inputs, sizes
from gaslmp.planning.sensitivity.programs import MovedPrograms, OtherFormError
from gaslmp.planning.sensitivity.slopes import Differentiator, Side
from gaslmp.report import words
from gaslmp.solver.finish.kkt_point import KKTPoint
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted
from gaslmp.tables.frame_attribute import FrameAttribute

_IN_FULL = 20
"""In a ranking, so many of the leading cells get their prices' slopes and their ranges too."""

Sides = dict[Input, list[Side | None]]


class Sensitivity(PlanningAnswer):
    """How welfare and the prices move with some cells. Get one from `gaslmp.sensitivity`."""

    __slots__ = ()
    _columns = TABLES

    inputs = FrameAttribute("Each cell, the slope of welfare by it, and how far that holds.")
    prices = FrameAttribute("The slope of each node's and each bus's price by each cell.")

    @property
    def result(self) -> Result:
        """The clearing whose derivatives these are."""
        return result_of(self._answer.results["market"])


@memory_explained()
def sensitivity(
    case: Case, to: str | Iterable[Named] = (), **options: Unpack[ClearOptions]
) -> Sensitivity:
    """Clear a market, and find how its welfare and its prices move with some of its cells.

    Each derivative is for one of the units in which the case states that cell, with the modes held.

    Args:
        case: The market.
        to: Cells such as `"pipes.p1.diameter"`. The id `*` stands for every row. With none, every
            pipe, station and line is ranked by what enlarging it is worth.
        options: The keywords of `gaslmp.clear`.

    Raises:
        CaseError: The case has problems, or a cell has no derivative.
    """
    clearings = Clearings(case, options)
    case, names = clearings.configured(clearings.case), [to] if isinstance(to, str) else list(to)
    refuse_gases(resolved := case.resolve(clearings.step), "A sensitivity")
    case = case._without("contingencies") if resolved.horizon.intraday else case
    inputs = named_inputs(case, resolved, names) if names else sizes(case, resolved)
    with clearings.running():
        market = clearings.market(case, 0.7, modes_from=None, start_from=None)
        market._joins_all = True
        cleared = clearings.clear_in_full(market)
        results, level, state = {"market": cleared.tables}, cleared.found.level, cleared.found.state
        asked = {"is_ranking": not names, "nudges": {}}
        if not (
            results["market"].has_prices and level and state and isinstance(state.point, KKTPoint)
        ):
            return Sensitivity(
                SavedSensitivity(results, asked, tabulated(results["market"], {}, {}))
            )
        programs = MovedPrograms(case, resolved, clearings.step, level)
        nodes, first_bus = len(resolved["nodes"]), state.nodal.price.shape[1]
        places = [*range(nodes), *range(first_bus, first_bus + len(resolved["buses"]))]
        level.workspace.system.budget.deadline = clearings.deadline
        sides = _sides(Differentiator(programs, state, places), inputs, not names, clearings)
        tables = tabulated(cleared.tables, sides, _unit_slopes(programs, cleared, inputs))
        answer = SavedSensitivity(results, asked, tables)
        return Sensitivity(_confirmed(answer, market, programs, sides))


def _sides(
    found: Differentiator, inputs: Sequence[Input], is_ranking: bool, clearings: Clearings
) -> Sides:
    rates = found.rates(inputs)
    if not is_ranking:
        _refuse_other_forms({cell: [type(rate) for rate in each] for cell, each in rates.items()})
    sides: Sides = {}
    for cell, slope, is_only in found.envelope(rates) if is_ranking else ():
        is_quick = is_only or clearings.is_late
        sides[cell] = (
            [Side(slope if is_only else np.nan)] * 2
            if is_quick
            else found.sides(cell, rates[cell], False)
        )
    leading = sorted(sides, key=lambda cell: -_worth(cell, sides[cell][1]))[:_IN_FULL]
    for cell in leading if is_ranking else inputs:
        clearings.report("differentiating")
        late = sides.get(cell, [Side(np.nan), Side(np.nan)])
        sides[cell] = late if clearings.is_late else found.sides(cell, rates[cell])
    return dict(sorted(sides.items(), key=lambda it: -_worth(it[0], it[1][1]) * is_ranking))


def _worth(cell: Input, rising: Side | None) -> float:
    return (
        0.0
        if rising is None or isnan(rising.welfare)
        else float(f"{rising.welfare * cell.value:.9g}")
    )


def _refuse_other_forms(kinds: Mapping[Input, Sequence[type]]) -> None:
    """Alone among the cells that are asked for, or all of them. Otherwise each is only null."""
    stuck = [cell for cell, own in kinds.items() if all(issubclass(it, Exception) for it in own)]
    if len(stuck) == len(kinds):
        remedy = "Give it another value, or clear both cases and compare them."
        reasons = "it cannot move alone.", "the market takes another form as it moves."
        raise CaseError(
            Problem(
                f"{quoted(cell.name)} has no derivative at {words.figure(cell.value, cell.unit)}: "
                + reasons[OtherFormError in kinds[cell]],
                remedy,
                "to",
            )
            for cell in stuck
        )


def _unit_slopes(
    programs: MovedPrograms, cleared: Cleared, inputs: Sequence[Input]
) -> dict[Input, float]:
    """How fast the unit of price grows with a setting, such as the heating value, as a share."""
    system, slopes = cleared.tables.measures.system, {}
    for cell in (each for each in inputs if each.table == "settings"):
        move = 1e-6 * cell.size
        bases = (programs.moved_case({cell: way * move}).units.basis for way in (1, -1))
        above, below = (replace(system, basis=each).from_si(1.0, "price") for each in bases)
        slopes[cell] = float(np.log(above / below) / (2 * move))
    return slopes


def _confirmed(
    answer: SavedSensitivity, market: Market, programs: MovedPrograms, sides: Sides
) -> SavedSensitivity:
    """With a second clearing, in which the cells have moved a little, if that agrees."""
    moves = nudges(answer.tables()["inputs"], {cell.name: cell.size for cell in sides})
    if answer.results["market"].intraday:
        # A longer pipe may be cut into more segments, which moves every figure a little.
        moves = {name: move for name, move in moves.items() if not name.endswith(".length")}
    if not moves:
        return answer
    case = programs.moved_case({cell: moves[cell.name] for cell in sides if cell.name in moves})
    market._options = replace(market._options, effort="fast", accuracy=None)
    resolved = replace(case.resolve(market._step), mesh=answer.results["market"].resolved.mesh)
    results = {**answer.results, "nudged": cleared_by(market, market._clear(case, resolved)).tables}
    nudged = SavedSensitivity(results, {**answer.asked, "nudges": moves}, answer.tables())
    if results["nudged"].has_prices and all(each.passed for each in nudged.checks()):
        return nudged
    return SavedSensitivity(
        answer.results, {**answer.asked, "is_unconfirmed": True}, answer.tables()
    )
