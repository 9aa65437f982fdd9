"""The remedy that a user is offered: round figures, which have been seen to clear the market."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from math import copysign, inf, isnan, nan

from gaslmp.case import Case
from gaslmp.case.changing import stated_cell
from gaslmp.case.schema import TABLES
from gaslmp.clearing.diagnosis.elastic import SET_POINTS
from gaslmp.clearing.diagnosis.least_violation import diagnose
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.model.formulation import Formulation
from gaslmp.result.limit_units import limit_units
from gaslmp.result.measures import rounded_towards
from gaslmp.result.outcome import Conflict
from gaslmp.result.remedied_case import covered_share, remedied_case
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError

_MARGIN_PER_CHOICE = 1e-3
"""The share of its move by which a limit goes further than it must, for each choice of a mode.

A search among many modes seldom finds a dispatch again where the limits leave it no room.
"""
_ATTEMPTS = ((1, 0.3, 0.0), (10, 1.0, 0.0), (100, 3.0, 0.01))
"""For each attempt: a multiple of that margin, the greatest margin, and a share by which every
limit of the network that is in conflict gives way too, since limits that just meet defeat a solve.
"""
_REMEDY_DIGITS, _SHORTFALL_DIGITS = 4, 8
_AT_THE_OTHER_END = {
    "injection_max": "injection_max_full",
    "withdrawal_max": "withdrawal_max_empty",
}

Key = tuple[str, str, str, int]


def with_checked_remedy(
    results: ResultTables, formulation: Formulation, status_of: Callable[[Case], str]
) -> list[Conflict]:
    """The rows of the diagnosis. They have a `remedy` only if the case cleared with it.

    A remedy can fall short, because moving one limit may bring another within reach. The changed
    case is then diagnosed in its turn, and the margin is widened.
    """
    rows: dict[Key, Conflict] = {}
    exact: set[Key] = set()
    margin = _MARGIN_PER_CHOICE * max((formulation.possible_modes.sum(axis=1) > 1).sum(), 1)
    status = ""
    for attempt, (multiple, widest, room) in enumerate(_ATTEMPTS):
        # If the search only failed to find a dispatch, the cheap thing to try first is more room.
        if (attempt, status) != (1, "failed"):
            _add(rows, exact, diagnose(formulation))
        roomier = {key: row if key in exact else _with_room(row, room) for key, row in rows.items()}
        offered = _in_order(_offered(results, roomier, exact, min(multiple * margin, widest)))
        if all(isnan(row.remedy) for row in offered):
            break
        case = remedied_case(replace(results, outcome=replace(results.outcome, diagnosis=offered)))
        try:
            if (status := status_of(case)) not in ("failed", "infeasible"):
                return list(offered)
            changed = case.resolve(results.step).in_substeps()
        except CaseError:
            break
        formulation = formulate(build_network(changed, every_limit=True), formulation.scaling)
    unchecked = (replace(row, remedy=nan) for row in rows.values())
    return list(_in_order(_with_round_shortfall(row, results) for row in unchecked))


def _key(row: Conflict) -> Key:
    return row.table, row.id, row.limit, row.step


def _add(rows: dict[Key, Conflict], exact: set[Key], found: list[Conflict]) -> None:
    """Add what the case with the remedy so far still needs. New conflicts get the next numbers."""
    numbers = {row.conflict: rows[_key(row)].conflict for row in found if _key(row) in rows}
    last = max((row.conflict for row in rows.values()), default=0)
    for row in found:
        if row.conflict not in numbers:
            numbers[row.conflict] = last = last + 1
        if (known := rows.get(_key(row))) is None:
            shortfall = row.shortfall if numbers[row.conflict] == last else nan
            rows[_key(row)] = replace(row, conflict=numbers[row.conflict], shortfall=shortfall)
        elif not isnan(row.remedy):
            rows[_key(row)] = replace(known, remedy=row.remedy)
            # A set point that had to be moved again has no room for a margin.
            exact |= {_key(row)} if row.limit in SET_POINTS else set()


def _with_room(row: Conflict, share: float) -> Conflict:
    if not share * row.value or row.table in ("orders", "generators", "loads"):
        return row
    if not isnan(row.remedy):
        return replace(row, remedy=row.remedy + copysign(share * row.value, row.remedy - row.value))
    if row.limit in SET_POINTS:
        return row
    side = -1 if row.limit.endswith(("_min", "_target")) else 1
    return replace(row, remedy=row.value + copysign(share * row.value, side))


def _offered(
    results: ResultTables, rows: Mapping[Key, Conflict], exact: set[Key], margin: float
) -> Iterable[Conflict]:
    offered = {}
    for key, row in rows.items():
        if not isnan(row.remedy) and key not in exact:
            share = covered_share(results.resolved, row.table, row.id, row.limit, row.step)
            of_cell = replace(row, value=row.value / share, remedy=row.remedy / share)
            row = replace(row, remedy=_round_figure(of_cell, margin, results))
        offered[key] = _with_round_shortfall(row, results)
    moved = [row for row in offered.values() if not isnan(row.remedy)]
    freed = {(row.table, row.id): row for row in reversed(moved) if row.limit in ("min", "max")}
    offered |= {_key(each): each for row in moved for each in _following(results, row)}
    offered |= {_key(each): each for row in freed.values() for each in _prices(results, row)}
    return offered.values()


def _round_figure(row: Conflict, margin: float, results: ResultTables) -> float:
    """A remedy a little further from the conflict, with few digits in the result's unit."""
    column, (origin, size) = TABLES[row.table][row.limit], _unit(row, results)

    def round_si(value: float, towards: float) -> float:
        return origin + rounded_towards((value - origin) / size, towards, _REMEDY_DIGITS) * size

    move = row.remedy - row.value
    # A quantity that must clear is dropped at most, and is not turned into its opposite.
    least = max(column.least, 0.0 if row.value > 0 and row.remedy > -1e-9 * row.value else -inf)
    most = min(column.most, 0.0 if row.value < 0 and row.remedy < -1e-9 * row.value else inf)
    further = round_si(row.remedy + margin * copysign(min(abs(move), abs(row.remedy)), move), move)
    return min(max(further, round_si(least, inf)), round_si(most, -inf))


def _unit(row: Conflict, results: ResultTables) -> tuple[float, float]:
    """The zero and the size, in SI, of the unit in which the result shows this row."""
    named = [(row.table, row.id, row.limit)]
    _, origin, size = limit_units(results.resolved, results.measures, named)
    return float(origin[0]), float(size[0])


def _with_round_shortfall(row: Conflict, results: ResultTables) -> Conflict:
    size = _unit(row, results)[1]
    return replace(
        row, shortfall=size * rounded_towards(row.shortfall / size, inf, _SHORTFALL_DIGITS)
    )


def _following(results: ResultTables, row: Conflict) -> Iterator[Conflict]:
    """The cells that must move with this one, for the case to be valid or the move to count."""
    if row.limit != "p_fixed" and row.limit not in _AT_THE_OTHER_END:
        return
    table = results.resolved[row.table]
    place = row.step, table.ids.searchsorted(row.id)
    if row.limit == "p_fixed":
        for name, side in (("p_min", -1), ("p_max", 1)):
            if side * (row.remedy - (value := float(table[name][place]))) > 0:
                yield replace(row, limit=name, value=value, shortfall=nan)
    elif not isnan(value := float(table[name := _AT_THE_OTHER_END[row.limit]][place])):
        other = replace(row, limit=name, value=value, remedy=value + row.remedy - row.value)
        yield replace(other, shortfall=nan, remedy=_round_figure(other, 0.0, results))


def _prices(results: ResultTables, row: Conflict) -> Iterator[Conflict]:
    """An order or a load needs no price while it is firm. Once freed, it must state its 0."""
    if row.table == "generators":
        return
    names = {"price", "electricity_price"} & TABLES[row.table].keys()
    cells = [
        stated_cell(results.case._plain(results.step)._input, row.table, row.id, name)[0]
        for name in names
    ]
    for step, start in enumerate(results.resolved.horizon.starts or [None]):
        if all(at(start).value is None for at in cells):
            yield Conflict(row.table, row.id, "price", step, nan, nan, row.conflict, 0.0)


def _in_order(rows: Iterable[Conflict]) -> tuple[Conflict, ...]:
    """By conflict, with its remedy first, and with each limit's steps together."""
    rows, places = list(rows), dict[tuple[str, ...], int]()
    for row in rows:
        places.setdefault(_key(row)[:2], len(places))
        places.setdefault(_key(row)[:3], len(places))

    def place(row: Conflict) -> tuple[float, ...]:
        key = _key(row)
        return row.conflict, isnan(row.remedy), places[key[:2]], places[key[:3]], row.step

    return tuple(sorted(rows, key=place))
