"""The size of the whole problem, known before any array of that size is made."""

from __future__ import annotations

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.elements import ELEMENTS
from gaslmp.support.errors import Problem
from gaslmp.tables.input import CaseInput
from gaslmp.tables.rows import Context, Findings, Rows
from gaslmp.tables.settings import Settings

# A clearing of this size takes about 4 GB.
MAX_SIZE = 500_000
# An order is one variable, where a segment is several and their equations.
_ORDERS_AS_ONE = 4


def oversize(case_input: CaseInput, settings: Settings) -> Problem | None:
    """The size is the number of steps times that of elements, with each segment as one."""
    horizon = settings.rows.context.timeline.horizon
    counts = {name: float(len(case_input[name])) for name in ELEMENTS}
    orders, pipes = sum(map(counts.pop, ("orders", "generators", "loads"))), counts.pop("pipes")
    # A tiny substep must not overflow a count of whole numbers.
    substep = np.maximum(settings["substep"], horizon.seconds.max() / (MAX_SIZE + 1))
    steps = int(horizon.substeps(substep).sum())
    kind = "substeps" if steps > horizon.steps else "steps"
    segments = _segments(case_input, settings) if horizon.intraday else pipes
    others = sum(counts.values()) + np.ceil(orders / _ORDERS_AS_ONE)
    size = steps * (segments + others)
    if size <= MAX_SIZE:
        return None
    message = f"The market is too large: its size is {size:,.0f}, and the most is {MAX_SIZE:,}."
    if not horizon.intraday:
        return Problem(message, "Clear a part of the network, or merge its smallest pipes.")
    message += (
        f" That is {steps:,} {kind} times {segments + others:,.0f} elements, "
        f"of which {segments:,.0f} are segments of pipe."
    )
    fitting = int(MAX_SIZE // (segments + others))
    fewer = f"keep to {fitting:,} {kind}, by a longer {kind[:-1]} or a shorter horizon"
    remedies, column = [fewer] * (fitting > 0), "horizon" if kind == "steps" else "substep"
    if steps * (pipes + others) <= MAX_SIZE:
        column = "segment_length"
        remedies.insert(0, f"raise segment_length from {settings[column] / 1e3:g} km")
        remedies.append("check the unit of the pipes' length")
    remedy = ", or ".join(remedies) or "clear a part of the network"
    remedy = f"{remedy[0].upper()}{remedy[1:]}."
    if (cells := case_input["settings"].columns.get(column)) and cells.filled[0]:
        file, row = cells.origins[0]
        return Problem(message, remedy, file, row, column)
    return Problem(message, remedy)


def _segments(case_input: CaseInput, settings: Settings) -> float:
    """A length that is missing or refused is told later, and counts as one segment here."""
    pipes = Rows("pipes", TABLES["pipes"], case_input["pipes"], Context(), Findings())
    lengths = pipes["length"][0]
    return float(np.fmax(np.ceil(lengths / settings["segment_length"] - 1e-9), 1.0).sum())
