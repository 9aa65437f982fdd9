"""The changes from the starting modes, as rows of a result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gaslmp.clearing.problem.configured import mode_names
from gaslmp.clearing.search.switching import Switching
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.result.outcome import ModeChange


def mode_changes(formulation: Formulation, switchings: Sequence[Switching]) -> Iterator[ModeChange]:
    case, arcs = formulation.network.case, formulation.network.active
    first_step = np.unique(formulation.switch, return_index=True)[1] // max(len(arcs), 1)
    for number, (switches, before, after, gain) in enumerate(switchings, 1):
        for switch, *modes in zip(switches, before, after, strict=True):
            arc, step = formulation.switch_arc[switch], case.market_step[first_step[switch]]
            table = str(arcs.table[arc])
            old, new = (_name(table, mode) for mode in modes)
            id = case[table].ids[arcs.row[arc]]
            yield ModeChange(table, id, int(step), old, new, number, gain / len(switches))


def _name(table: str, mode: int) -> str:
    name = str(mode_names(table)[mode])
    return name + " backwards" * bool(name == "active" and mode == Mode.BACKWARD)
