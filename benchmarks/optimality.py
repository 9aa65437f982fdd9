"""How often each effort reaches the optimum that SCIP proves, on small meshes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median

import gaslmp
from benchmarks import scip_model
from benchmarks.measure import NONE, duration, table, timed
from benchmarks.meshes import mesh
from gaslmp import Case
from gaslmp.clearing.problem.options import Effort

MESHES = 300
# SCIP's solutions break their constraints by up to 1e-6, which is worth some of this.
SAME_WELFARE = 2e-5
_SCIP_GAP, _SCIP_SECONDS = 1e-6, 10.0
_EFFORTS: tuple[Effort, ...] = ("normal", "fast")


@dataclass(frozen=True)
class Answer:
    status: str
    welfare: float
    """−∞ without a solution."""
    bound: float
    """∞ if unknown, and −∞ for a market that is proven infeasible."""
    seconds: float

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def reaches(self, welfare: float) -> bool:
        if welfare == -math.inf:
            return self.status == "infeasible"
        return not _is_below(self.welfare, welfare)

    def cuts_off(self, welfare: float) -> bool:
        return welfare > -math.inf and _is_below(self.bound, welfare)


def _is_below(figure: float, welfare: float) -> bool:
    return figure < welfare - SAME_WELFARE * max(abs(welfare), 1e4)


def answers(seed: int) -> dict[str, Answer]:
    """From SCIP, and from gaslmp at each effort."""
    case = mesh(seed)
    return {"SCIP": _of_scip(case)} | {effort: _of_gaslmp(case, effort) for effort in _EFFORTS}


def best_welfare(found: dict[str, Answer]) -> float:
    return max(answer.welfare for answer in found.values())


def _of_scip(case: Case) -> Answer:
    solve = partial(scip_model.solve, case, _SCIP_GAP, _SCIP_SECONDS)
    seconds, (status, welfare, bound) = timed(solve)
    return Answer(status, -math.inf if math.isnan(welfare) else welfare, bound, seconds)


def _of_gaslmp(case: Case, effort: Effort) -> Answer:
    seconds, result = timed(partial(gaslmp.clear, case, effort=effort))
    welfare = -math.inf if result.welfare is None else result.welfare
    unknown = -math.inf if result.status == "infeasible" else math.inf
    return Answer(
        result.status, welfare, unknown if result.bound is None else result.bound, seconds
    )


def run(quick: bool) -> Iterator[str]:
    markets = [answers(seed) for seed in range(10 if quick else MESHES)]
    infeasible = sum(best_welfare(found) == -math.inf for found in markets)
    yield f"{len(markets)} markets, of which {infeasible} are infeasible."
    headers = ["Method", "Reaches the best", "Proves it", "Bounds below a solution"]
    rows = [_row(method, markets) for method in markets[0]]
    yield table([*headers, "Median time", "Longest", "First seeds missed"], rows)


def _row(method: str, markets: list[dict[str, Answer]]) -> list[str]:
    pairs = [(found[method], best_welfare(found)) for found in markets]
    missed = [seed for seed, (own, best) in enumerate(pairs) if not own.reaches(best)]
    seconds = [own.seconds for own, _ in pairs]
    return [
        method if method == "SCIP" else f"gaslmp `{method}`",
        str(len(pairs) - len(missed)),
        str(sum(own.proven and own.reaches(best) for own, best in pairs)),
        str(sum(own.cuts_off(best) for own, best in pairs)),
        duration(median(seconds)),
        duration(max(seconds)),
        ", ".join(map(str, missed[:5])) or NONE,
    ]
