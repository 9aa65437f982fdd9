"""A cleared schedule, replayed in a fine integration that shares nothing with the clearing.

Every trader's and every station's flow is as it was cleared, and no pressure is held anywhere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.audit.checks import CheckLog
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.replay.breaches import Breach, breaches
from gaslmp.audit.replay.cells import FineNetwork
from gaslmp.result.outcome import Outcome
from gaslmp.tables.resolved import Floats, Resolved

TOLERANCE = 0.01
"""A schedule can be delivered if no limit is passed by more than this share."""
_SAMPLES = 12
"""How often in each of the market's steps the limits are looked at, at least."""


@dataclass(frozen=True)
class Replay:
    breaches: tuple[Breach, ...]
    """The worst of each limit that is passed at all, the greatest first."""
    pressure_errors: Floats
    """Of each node at the end of each of the market's steps: cleared over replayed, less 1."""
    hydrogen: Floats | None = None
    """With several gases: each node's replayed share of it, at the end of each of those steps."""

    @property
    def failures(self) -> tuple[Breach, ...]:
        return tuple(each for each in self.breaches if each.share > TOLERANCE)


def replay(case: Resolved, outcome: Outcome) -> Replay:
    """`outcome` is an audited one of an intraday market."""
    with np.errstate(all="ignore"):
        cleared = KKTResiduals(case, outcome, CheckLog(case.horizon.starts))
        cells, fine = FineNetwork(cleared), cleared.case
        nodes, worst = len(case["nodes"]), dict[tuple[str, str, str], Breach]()
        pressure, at_ends = cells.start(), np.empty((case.horizon.steps, nodes))
        hydrogen = None if case.gases is None else at_ends.copy()
        for substep, share in enumerate(fine.share_of_step[:, 0]):
            samples = cells.advanced(pressure, substep, int(np.ceil(_SAMPLES * share - 1e-9)))
            pressure = samples.pressure[-1]
            at_ends[fine.market_step[substep]] = pressure[:nodes]
            if case.gases is not None and hydrogen is not None and samples.shares is not None:
                last = case.gases.qualities(samples.shares[-1, :nodes])
                hydrogen[fine.market_step[substep]] = last["hydrogen"]
            for each in breaches(cleared, substep, samples):
                key = each.table, each.id, each.limit
                worst[key] = max(worst.get(key, each), each, key=lambda breach: breach.share)
        errors = outcome.tables["nodes"]["pressure"] / at_ends - 1
    return Replay(tuple(sorted(worst.values(), key=lambda each: -each.share)), errors, hydrogen)
