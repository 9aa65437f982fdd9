"""Decisions: the ways in which a group of valves and stations can be set together.

Each group takes one of its decisions. Every element that this one names is then in the stated
mode, and passes gas only in the stated direction.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.decision_groups import (
    SWITCHED,
    DecisionGroup,
    Member,
    decision_groups,
    members,
)
from gaslmp.elements.element import Element, Results
from gaslmp.model.bounds import Owners
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.decisions import Group, write_group
from gaslmp.model.network import ActiveArcs, Mode, NetworkBuilder
from gaslmp.model.state import State
from gaslmp.solver.core.tolerances import NO_FLOW
from gaslmp.tables.column import TEXT, Column, ResultColumn, by_name, choice, flag
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import Flags, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

_WORKING = (Mode.FORWARD, Mode.BACKWARD)


def _link(name: str, help: str) -> Column:
    others = tuple(other for other in SWITCHED if other != name)
    return Column(name, "link", help, target=SWITCHED[name].table, replaces=others)


class Decisions(Element):
    """The ways to set a group of valves and stations: a row for each decision and element."""

    table = "decisions"
    # fmt: off
    columns = by_name(
        Column("group", "text", "It takes exactly one of its decisions", required=True),
        Column("decision", "text", "A name within the group", required=True),
        _link("valve", "The element that the row sets, if it is a valve"),
        _link("regulator", "If it is a regulator"),
        _link("compressor", "If it is a compressor"),
        choice("mode", "open closed active bypass", "For a station, `open` is active or bypass",
               default="", required=True),
        choice("direction", "either forward backward", "The way in which gas may pass"),
        flag("available", True, "`no` in any row of a decision rules the decision out"),
    )
    # fmt: on
    result_columns = (
        ResultColumn("group", TEXT, "As in the case", since=3),
        ResultColumn("decision", TEXT, "As in the case", since=3),
        ResultColumn("taken", TEXT, "The decision that the group took", since=3),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        if len(rows) and _are_well_formed(rows):
            groups = decision_groups(rows, linked)
            _check_possible(rows, linked, groups)
            _check_bypasses(rows, linked, groups)
            _check_shared(rows, groups)

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        """Leave each arc the modes that some decision of each of its groups permits."""
        if not len(graph.case[cls.table]):
            return
        arcs = ActiveArcs.joined(graph.active)
        allowed, apart = arcs.allowed.copy(), arcs.open_apart.copy()
        ways = np.array([arcs.opens_forward, arcs.opens_backward])
        groups = _groups(graph.case, arcs)
        for _, group in groups:
            allowed[:, group.arcs] = True
        for stated, group in groups:
            some, opens = group.permitted.any(axis=0), group.permitted[:, :, Mode.OPEN, None]
            allowed[:, group.arcs] &= some.T
            ways[:, group.arcs] &= (stated.ways & opens).any(axis=0).T
            apart[group.arcs] |= (opens & some & ~group.permitted)[:, :, _WORKING].any(axis=(0, 2))
        narrowed = {"opens_forward": ways[0], "opens_backward": ways[1], "open_apart": apart}
        graph.active = [replace(arcs, allowed=allowed, **narrowed)]

    def __init__(self, model: ModelBuilder) -> None:
        active = model.network.active
        self.groups = _groups(model.case, active) if len(model.case[self.table]) else []
        if not self.groups:
            return
        one_way = (active.table == "valves") & active.allowed[_WORKING, :].any(axis=0)
        owners = Owners(active.table, active.row, model.switch, active.in_service & one_way)
        model.limits.pin(owners, model.active.gap, 0.0, modes=_WORKING)
        for stated, group in self.groups:
            if len(stated.decisions) > 1:
                write_group(model, group)

    def results(self, state: State) -> Results:
        """Of decisions that agree on the modes, the first by name."""
        taken = np.full((state.case.horizon.steps, len(state.case[self.table])), "", object)
        for stated, group in self.groups:
            for step, modes in enumerate(state.modes):
                if (agrees := group.permits(modes)).any():
                    taken[step, stated.rows] = stated.decisions[agrees.argmax()]
        return {"taken": taken}

    def has_idle_rival(self, state: State) -> bool:
        """Whether a decision that was not taken leaves open all the arcs that carry gas."""
        flow = state.active_flow / state.formulation.scales.variable[state.formulation.active.flow]
        formulation = state.formulation
        periods = formulation.schedule(formulation.ever(np.abs(flow) > NO_FLOW))
        return any(group.keeps_open(each).sum() > 1 for _, group in self.groups for each in periods)

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        return {name: case[cls.table][name] for name in ("group", "decision")}


def _groups(case: Resolved, arcs: ActiveArcs) -> list[tuple[DecisionGroup, Group]]:
    """Each as the case states it, and in terms of the arcs."""
    number = {element: arc for arc, element in enumerate(arcs.elements())}
    return [
        (each, Group(np.array([number[one] for one in each.members], np.intp), each.permitted))
        for each in decision_groups(case[Decisions.table], case.tables)
    ]


def _among(rows: Rows, chosen: Sequence[int]) -> Flags:
    return np.isin(np.arange(len(rows)), chosen)


def _are_well_formed(rows: Rows) -> bool:
    """Whether the rows make sense each alone and together. If not, that is told."""
    count = np.sum([rows[column] != "" for column in SWITCHED], axis=0)
    remedy = "Fill one of valve, regulator and compressor."
    rows.error(count != 1, "valve", "{id} must name exactly one element.", remedy)
    misnamed = (rows["valve"] != "") & np.isin(rows["mode"], ("active", "bypass"))
    rows.error(misnamed, "mode", "{id} sets a valve to {mode}.", "Use open or closed.")
    named = members(rows)
    unlinked = np.array([row < 0 for _, row in named]) & (count == 1)
    for column, element in SWITCHED.items():
        # A link says nothing of a table that has no rows, since that is usually told elsewhere.
        if not rows.findings.errors:
            message, remedy = f"There is no {{{column}}} in {element.table}.", "Add it there."
            rows.error(unlinked & (rows[column] != ""), column, message, remedy)
    if rows.findings.errors or (rows["mode"] == "").any():
        return False

    cells = list(zip(rows["group"], rows["decision"], named, strict=True))
    uses, groups = Counter(cells), defaultdict(set)
    for group, _, member in cells:
        groups[member].add(group)
    twice = np.array([uses[cell] > 1 for cell in cells])
    message = "Decision {decision} of group {group} sets the element of {id} more than once."
    rows.error(twice, "decision", message, "Keep one of the rows.")
    shared = np.array([len(groups[member]) > 1 for member in named])
    message = "{id} gives a direction to an element that is in more than one group."
    remedy = "Join those groups into one, or leave the direction empty."
    rows.error(shared & (rows["direction"] != "either"), "direction", message, remedy)
    return not rows.findings.errors


def _check_possible(rows: Rows, linked: Linked, groups: list[DecisionGroup]) -> None:
    impossible = _among(rows, [row for group in groups for row in group.impossible])
    stuck = _among(rows, [row for group in groups if not group.decisions for row in group.rows])
    # To hold an element's mode is to rule decisions out on purpose.
    is_free = np.array([linked[table]["mode"][row] == "free" for table, row in members(rows)])
    remedy = "Check its mode, can_close, can_bypass and reverse."
    for column in SWITCHED:
        mine = impossible & (rows[column] != "")
        cause = f"{column} {{{column}}} cannot be set as {{id}} asks."
        message = f"Decision {{decision}} of group {{group}} is never taken, because {cause}"
        rows.warn(mine & is_free & ~stuck, "mode", message, remedy)
        message = f"Group {{group}} has no decision that can be taken: {cause}"
        rows.error(mine & stuck, "mode", message, remedy)
    barred = [each.rows[0] for each in groups if not each.decisions and not each.impossible]
    message = "No decision of group {group} is available."
    rows.error(_among(rows, barred), "available", message, "Make one available.")


def _check_shared(rows: Rows, groups: list[DecisionGroup]) -> None:
    left: dict[Member, Flags] = {}
    for group in (group for group in groups if group.decisions):
        for place, member in enumerate(group.members):
            modes = np.asarray(group.permitted[:, place].any(axis=0))
            left[member] = left.get(member, modes) & modes
    first = {member: row for row, member in reversed(list(enumerate(members(rows))))}
    clashing = _among(rows, [first[member] for member, modes in left.items() if not modes.any()])
    message = "The groups that share the element of {id} agree on no mode for it."
    rows.error(clashing, "mode", message, "Correct one of them.")


def _check_bypasses(rows: Rows, linked: Linked, groups: list[DecisionGroup]) -> None:
    """A station has one mode for its bypass, so that cannot change direction with the decision."""
    named, wrong = members(rows), []
    for group in (group for group in groups if len(group.decisions) > 1):
        for place, (table, row) in enumerate(group.members):
            least, most = (linked[table][limit][:, row] for limit in ("flow_min", "flow_max"))
            ways = group.ways[group.permitted[:, place, Mode.OPEN], place]
            ways = ways[:, [(most > 0).any(), (least < 0).any()]]
            if (ways != ways[:1]).any():
                wrong += [each for each in group.rows if named[each] == (table, row)]
    rows.error(
        _among(rows, wrong) & (rows["direction"] != "either") & (rows["mode"] != "closed"),
        "direction",
        "{id} gives a station's bypass a direction, and another decision gives it another.",
        "Make the bypass a valve beside the station, and set the station's can_bypass to no and "
        "its reverse to blocked.",
    )
