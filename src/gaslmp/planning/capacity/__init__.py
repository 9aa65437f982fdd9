"""`gaslmp.capacity`.

The capacity at a node is the welfare of a market in which one order there has a price of 1, and
nothing else has any. So it is searched, bounded and audited as any clearing is.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Unpack

from gaslmp.api.market import UnboundedMarketError
from gaslmp.case import Case
from gaslmp.case.contingencies import OF_THE_MARKET, contingency_states
from gaslmp.case.unpriced import unpriced
from gaslmp.planning.answers import PlanningAnswer
from gaslmp.planning.capacity.answer import PROBE, TABLES, SavedCapacity
from gaslmp.planning.clearings import Cleared, Clearings, ClearOptions
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted
from gaslmp.tables.frame_attribute import FrameAttribute

INTACT = ""


class Capacity(PlanningAnswer):
    """What could be taken, or injected, at some nodes. Get one from `gaslmp.capacity`."""

    __slots__ = ()
    _columns = TABLES

    capacity = FrameAttribute("Each node's capacity, intact and firm, and what limits it.")
    states = FrameAttribute("Each node's capacity in the intact network and each contingency.")
    limits = FrameAttribute("The limits that bind in each of those, and what relaxing them adds.")


@memory_explained()
def capacity(
    case: Case, at: str | Iterable[str], *, entry: bool = False, **options: Unpack[ClearOptions]
) -> Capacity:
    """Find the most that could be taken at each node, alone, beside the case's orders.

    Prices are ignored, and every order is free between its `min` and its `max`. In an intraday
    market the flow is the same in every step.

    Args:
        case: The network, its orders, and any `contingencies`.
        at: The ids of nodes.
        entry: Ask what could be injected there.
        options: The keywords of `gaslmp.clear`.

    Raises:
        CaseError: The case has problems, or has no such node.
    """
    clearings = Clearings(case, options)
    case = clearings.case._without(*OF_THE_MARKET)
    nodes = _nodes(case, [at] if isinstance(at, str | int) else list(at))
    unpriced(case).resolve(clearings.step)
    names = [INTACT, *contingency_states(unpriced(case), clearings.step)]
    states = {name: unpriced(case._variant("contingencies", name)) for name in names}
    results, probes = dict[str, ResultTables](), list[dict[str, object]]()
    with clearings.running():
        for number, node in enumerate(nodes):
            probed = {name: _with_probe(state, node, entry) for name, state in states.items()}
            for name, cleared in _capacities(clearings, probed, len(nodes) - number).items():
                key = cleared and f"{len(probes) + 1}, {node}" + f" after {name}" * bool(name)
                probes.append({"node": node, "contingency": name, "result": key})
                results |= {key: cleared.tables} if key and cleared else {}
    if not results:
        message = "Nothing limits what could be traded there: an order without a max is as near."
        raise CaseError(Problem(message, "Give that order a max.", "at"))
    return Capacity(SavedCapacity(results, {"is_entry": entry, "probes": probes}))


def _nodes(case: Case, at: list[str]) -> list[str]:
    keys, ids = case._input["nodes"].keys, list(dict.fromkeys(map(str, at)))
    if not ids:
        raise CaseError(Problem("No node is named.", "Name at least one.", "at"))
    if unknown := [id for id in ids if id not in keys.index]:
        raise CaseError(
            Problem(f"There is no node {quoted(id)}.", keys.remedy(id, "nodes"), "at")
            for id in unknown
        )
    return ids


def _with_probe(case: Case, node: str, is_entry: bool) -> Case:
    """Its ramps hold it level through an intraday market."""
    units, side = case.units, "offer" if is_entry else "bid"
    order = {"id": PROBE, "node": node, "side": side, "ratable": True} | {
        f"price [{units['price']}]": units.from_si(-1.0 if is_entry else 1.0, "price"),
        f"ramp_up [{units['ramp']}]": 0.0,
        f"ramp_down [{units['ramp']}]": 0.0,
    }
    probed = case.overlay(Case.from_dict({"orders": [order]}))
    # A `*` in the series would reach the probe too.
    for column in ("min", "max", "in_service"):
        probed = probed.with_values("orders", column, {PROBE: None})
    return probed


def _capacities(
    clearings: Clearings, states: Mapping[str, Case], nodes_left: int
) -> dict[str, Cleared | None]:
    """None where nothing limits it. Only the least matters most, so the rest get a quick search."""
    found: dict[str, Cleared | None] = {}

    def search(name: str, is_thorough: bool) -> None:
        clearings.report("finding capacity")
        intact, known = found.get(INTACT), found.get(name)
        start = None if is_thorough or intact is None else intact.known
        effort = clearings.options.effort if is_thorough else "fast"
        share = 1 / nodes_left / (2 if is_thorough else len(states))
        found[name] = None
        # The state is valid without the probe, which may meet an order that has no max either.
        if not any(each.column == "max" for each in states[name].problems(clearings.step)):
            with suppress(UnboundedMarketError):
                cleared = clearings.clear(states[name], start, share, effort=effort)
                found[name] = cleared.or_better(known)

    search(INTACT, True)
    level = (intact := found[INTACT]) and intact.found.level
    is_quick = (
        not level or level.formulation.undecided <= level.formulation.policy.tree_only_switches
    )
    thorough = set(states) if is_quick or clearings.options.effort == "prove" else {INTACT}
    for name in list(states)[1:]:
        search(name, name in thorough)
    while (
        least := min(
            found,
            key=lambda name: (
                _amount(found[name]) * (1 + clearings.options.gap * (name not in thorough))
            ),
        )
    ) not in thorough:
        thorough.add(least)
        search(least, True)
    return found


def _amount(cleared: Cleared | None) -> float:
    return float("inf") if cleared is None else cleared.welfare
