"""How long an intraday market's linepack serves its traders after each contingency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaslmp.api.publishing import Audited
from gaslmp.audit import audit
from gaslmp.case.contingencies import REDISPATCHED, steps_from, struck
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.security.survival import Window, survival, windows
from gaslmp.model.scaling import Scaling
from gaslmp.pricing.unpriced import dispatch_only
from gaslmp.result.outcome import Aftermath, Outcome
from gaslmp.tables.resolved import Resolved

_NOT_SECURE = (
    "An intraday market is cleared without its contingencies, so its prices do not pay for them. "
    "The table contingencies says how long its traders could be served after each."
)


def with_lasting(
    found: Audited, case: Resolved, states: Mapping[str, Resolved], options: Options
) -> Audited:
    """Each contingency strikes when offtake is greatest and when linepack is least, in turn."""
    assert found.level is not None
    outcome, scaling, aftermaths = found.outcome, found.level.formulation.scaling, []
    bids, tables = case["orders"]["side"] == "bid", outcome.tables
    offtake = tables["orders"]["quantity"][:, bids].sum(1) + tables["generators"]["fuel"].sum(1)
    linepack = np.roll(tables["pipes"]["linepack"].sum(axis=1), 1)
    linepack[0] += 0.0 if case.is_periodic else np.inf
    starts = dict.fromkeys([int(offtake.round(6).argmax()), int(linepack.round().argmin())])
    for name, state in states.items():
        tried = [_followed(name, state, start, outcome, scaling, options) for start in starts]
        aftermaths.append(min(tried, key=_seconds))
    outcome = replace(outcome, aftermaths=tuple(aftermaths)).noted(_NOT_SECURE)
    return found._replace(outcome=outcome, audit=audit(case, outcome))


def _seconds(after: Aftermath) -> float:
    steps = steps_from(after.case, after.start)
    return (
        after.case.horizon.seconds[steps[: after.lasts]].sum()
        if after.lasts < len(steps)
        else np.inf
    )


def _followed(
    name: str, state: Resolved, start: int, schedule: Outcome, scaling: Scaling, options: Options
) -> Aftermath:
    """Where no shortfall keeps the pressures within their limits, a shorter time is tried."""
    cleared = {table: schedule.tables[table]["quantity"] for table in REDISPATCHED}
    whole, steps = windows(state, cleared), steps_from(state, start)
    best, low, high = Aftermath(name, state, None, start), 0, len(steps) + 1
    count = len(steps)
    while count > low:
        own = steps[:count]
        case = struck(state, own, schedule.points, schedule.tables["storages"]["level"])
        within = {k: Window(v.cleared[own], v.low[own], v.high[own]) for k, v in whole.items()}
        trial = survival(case, within, {}, scaling, options)
        if trial.solution is None:
            high = count
        else:
            low = int(np.append(trial.excess > 0, True).argmax())
            outcome = dispatch_only(trial.search.formulation, trial.solution)
            best = max(Aftermath(name, state, outcome, start, low), best, key=lambda it: it.lasts)
            if low < count:
                break
        count = (low + high) // 2
    return best
