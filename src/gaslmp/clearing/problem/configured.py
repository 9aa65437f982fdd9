"""The modes that the table `configuration` holds, and those that it starts from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.case.auxiliary.configuration import MODES
from gaslmp.elements import ELEMENTS
from gaslmp.elements.arc import Arc
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode, Network
from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.tables.resolved import Resolved

_DIRECTIONS = np.array(["forward", "backward", "", ""])


def configured(network: Network, is_held: bool) -> Flags | None:
    """For each step, active arc and mode, whether the held rows, or the others, ask for it.

    A row that asks for a mode which its element's own cells rule out says nothing.
    """
    case, arcs, rows = network.case, network.active, network.case["configuration"]
    if not (rows["held"] == is_held).any():
        return None
    elapsed = np.cumsum(case.horizon.seconds) - case.horizon.seconds
    period_start = elapsed[np.searchsorted(case.mode_period, case.mode_period)]
    has_choice = arcs.allowed.sum(axis=0) > 1
    arc_of = {each: arc for arc, each in enumerate(arcs.elements()) if has_choice[arc]}
    permitted = np.ones((network.steps, len(arcs), len(Mode)), dtype=bool)
    for row in np.argsort(rows["after"][0], kind="stable"):
        column = next(name for name in MODES if rows.links[name][row] >= 0)
        if (arc := arc_of.get((f"{column}s", rows.links[column][row]))) is None:
            continue
        fits = (mode_names(f"{column}s") == rows["mode"][row]) & arcs.allowed[:, arc]
        if rows["mode"][row] == "active" and rows["direction"][row] != "either":
            fits &= rows["direction"][row] == _DIRECTIONS
        says_nothing = rows["held"].ravel()[row] != is_held or not fits.any()
        permitted[period_start.round(3) >= rows["after"][0, row].round(3), arc] = (
            fits | says_nothing
        )
    return permitted | ~arcs.in_service[:, :, None]


def mode_names(table: str) -> np.ndarray:
    """What a result calls each `Mode` of that table's elements."""
    element = ELEMENTS[table]
    assert issubclass(element, Arc)
    return np.array(element.mode_names)


def starting_modes(formulation: Formulation) -> Flags | None:
    """For each switch and mode, whether it counts as unchanged. None if every mode does."""
    if (asked := configured(formulation.network, is_held=False)) is None:
        return None
    unchanged = np.ones(formulation.choices.allowed.shape, dtype=bool)
    np.logical_and.at(unchanged, formulation.switch, asked)
    return unchanged if (formulation.choices.allowed & ~unchanged).any() else None


def restricted(formulation: Formulation, allowed: Flags | None) -> Formulation:
    """The same program, with only these modes for each active arc's switch. None frees them all."""
    network = formulation.network
    permitted = None if allowed is None else (allowed & formulation.choices.allowed)
    permitted = None if permitted is None else permitted[formulation.switch]
    return replace(formulation, network=replace(network, permitted=permitted))


def with_start_held(formulation: Formulation, unchanged: Flags) -> Formulation:
    """The formulation that the case would have if it held the modes that it starts from."""
    held = restricted(formulation, unchanged)
    return replace(held, network=replace(held.network, case=_all_held(held.network.case)))


def _all_held(case: Resolved) -> Resolved:
    rows = case["configuration"]
    rows = replace(rows, columns={**rows.columns, "held": np.ones_like(rows["held"])})
    in_steps = None if case.in_steps is None else _all_held(case.in_steps)
    return replace(case, tables={**case.tables, "configuration": rows}, in_steps=in_steps)


def with_modes_held(formulation: Formulation, modes: Indices) -> Formulation:
    return restricted(formulation, formulation.choices.only(modes))
