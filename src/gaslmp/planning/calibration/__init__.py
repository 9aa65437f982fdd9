"""`gaslmp.calibrate`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from gaslmp.case import Case
from gaslmp.planning.answers import PlanningAnswer
from gaslmp.planning.calibration.answer import DETERMINED, TABLES, SavedCalibration, meters_of
from gaslmp.planning.calibration.fit import Fit, Fitter
from gaslmp.planning.calibration.nominations import metered, step_of
from gaslmp.planning.calibration.parameters import parameters
from gaslmp.planning.calibration.statistics import VAGUE_PRIOR, Statistics, statistics
from gaslmp.planning.clearings import Clearings, ClearOptions
from gaslmp.pricing.unpriced import dispatch_only
from gaslmp.result.saved_states import saved_state
from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.support.errors import CaseError, Problem, memory_explained
from gaslmp.support.json_text import in_lists
from gaslmp.tables.frame_attribute import FrameAttribute

_SUSPECT = 4.0
"""The score from which a meter is left out. Chance gives one such in 16,000 sound readings."""
_STANDS_OUT = 10.0
"""Its square must also be so many times the mean of those of the other readings."""
_MOST_SUSPECT = 0.1
"""The share of the meters that may be left out. With more, it is the model that is wrong."""
_AS_LIKELY = 4.0
"""A meter whose squared score is less far below the worst one's could as well be the wrong one."""


class Calibration(PlanningAnswer):
    """Values that best explain some measurements. Get one from `gaslmp.calibrate`."""

    __slots__ = ()
    _columns = TABLES

    factors = FrameAttribute("The factor that is fitted to each row, or to each group of rows.")
    values = FrameAttribute("Each fitted cell, with its standard error.")
    meters = FrameAttribute("Each meter, and whether it looks wrong.")
    residuals = FrameAttribute("Each reading, beside what the fitted network gives.")

    @property
    def overlay(self) -> Case:
        """The fitted values, to lay on the case. Raises CaseError if the fit failed."""
        assert isinstance(self._answer, SavedCalibration)
        if self.status != "local_optimum":
            raise CaseError(Problem("The calibration has no values.", "See its notes."))
        return Case.from_dict(self._answer.overlay)


@memory_explained()
def calibrate(
    case: Case, fit: str | Iterable[str], *, by: str | None = None, **options: Unpack[ClearOptions]
) -> Calibration:
    """Fit friction, roughness or drag to the case's `measurements`.

    Args:
        case: The network, its `measurements`, and the nominations. Prices are ignored.
        fit: `"pipes.friction"`, `"pipes.roughness"` or `"resistors.drag"`, or several.
        by: A column of your own that names groups of rows, or `"all"`. Each group gets one factor.
            By default each row gets its own.
        options: The keywords of `gaslmp.clear`.

    Raises:
        CaseError: The case has problems, or has nothing to fit.
    """
    clearings, columns = Clearings(case, options), [fit] if isinstance(fit, str) else list(fit)
    case, step = clearings.configured(clearings.case), step_of(case, clearings.step)
    meter = meters_of(metered(case, step).readings)
    unknown = parameters(case, step, columns, by)
    asked: dict[str, Any] = {"case": case.to_dict(), "step": step, "fit": columns, "by": by}
    with clearings.running():
        found, known, is_used = _without_bad_meters(
            Fitter(case, step, unknown, clearings), len(unknown.names), meter
        )
        if found.solution is None or known is None:
            return Calibration(
                SavedCalibration({}, asked | {"is_infeasible": found.search.bound == np.inf})
            )
        state = dispatch_only(found.formulation, found.solution)
    figures = {"factors": found.factors, "is_used": is_used, "state": saved_state(state)}
    answer = SavedCalibration({}, asked | in_lists(figures | known._asdict()))
    if all(each.passed for each in answer.checks()):
        return Calibration(answer)
    return Calibration(SavedCalibration({}, asked | {"is_infeasible": False}))


def _without_bad_meters(
    fitter: Fitter, count: int, meter: Indices
) -> tuple[Fit, Statistics | None, Flags]:
    """The worst meter is left out and the rest are fitted again, while one stands out.

    A value that the readings do not determine is then drawn towards the case's own.
    """
    is_used, priors = np.ones(len(meter), bool), np.ones(count)
    found, spare = fitter.fitted(priors, is_used), max(int(_MOST_SUSPECT * (meter.max() + 1)), 1)
    is_settled, suspects = False, np.full(meter.max() + 1, np.nan)
    is_doubtful = np.zeros(len(suspects), bool)
    while found.solution is not None:
        known = statistics(found, is_used, meter)
        worst = np.nan_to_num(np.abs(known.meter_scores))
        np.maximum.at(worst, meter, np.nan_to_num(np.abs(known.scores)))
        # Where all the sigmas are too small, no one meter is to blame.
        squares = worst**2
        of_the_rest = (known.unexplained - squares.max()) / max(known.freedom - 1, 1.0)
        if spare and worst.max() > _SUSPECT and squares.max() > _STANDS_OUT * of_the_rest:
            suspects[worst.argmax()] = worst.max()
            is_doubtful |= squares > squares.max() - _AS_LIKELY
            is_used, spare, is_settled = is_used & (meter != worst.argmax()), spare - 1, False
        elif is_settled:
            scores = np.where(np.isnan(suspects), known.meter_scores, suspects)
            return found, known._replace(meter_scores=scores, is_doubtful=is_doubtful), is_used
        else:
            priors, is_settled = np.where(known.errors < DETERMINED, VAGUE_PRIOR, DETERMINED), True
        found = fitter.fitted(priors, is_used, found)
    return found, None, is_used
