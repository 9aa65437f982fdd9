"""Whether warm, batched and cold clearings of the what-ifs give the same prices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import gaslmp
from benchmarks import cases
from benchmarks.measure import on_each_core, table
from benchmarks.what_ifs import questions
from gaslmp import Case, Result
from gaslmp.api.result import tables_of
from gaslmp.clearing.problem.options import Options
from gaslmp.studies.answers import answers_of
from gaslmp.studies.job import Answer, Job
from gaslmp.studies.scenarios import Scenario
from gaslmp.studies.work import clear_batch

_FIRST_SEED, _SAME = 11_000, 1e-5
_VERDICTS = (
    "Same prices",
    "Other modes",
    "Another local optimum in the same modes",
    "Other prices at the same welfare",
    "Another status",
)


@dataclass(frozen=True)
class _Moved(Scenario):
    def applied_to(self, case: Case) -> Case:
        return cases.with_bids_moved(case, int(self.name))


def run(quick: bool) -> Iterator[str]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (4 if quick else 200))
    chosen = [(seed,) for seed in seeds if "by the hour" not in questions.base_of(seed)]
    found: Counter[tuple[str, str]] = sum(on_each_core(verdicts, chosen), Counter())
    rows = ([way, *(str(found[way, each]) for each in _VERDICTS)] for way in ("Warm", "Batched"))
    yield table(["Against a cold clearing", *_VERDICTS], rows)


def verdicts(seed: int) -> Counter[tuple[str, str]]:
    """Of a what-if with its bids moved in several ways. One without prices has none."""
    case = questions.what_if(seed).case
    job = Job(case, (), Options("fast", 1e-4, None), None, dict(case.units.names))
    is_steady, market = not case.resolve().horizon.intraday, gaslmp.Market(case, effort="fast")
    if market.clear().welfare is None:
        return Counter()

    def answer(result: Result) -> Answer:
        return answers_of(job, tables_of(result, has_causes=False), [()])[0]

    moves = [_Moved(str(number)) for number in range(6 if is_steady else 1)]
    cold = [answer(gaslmp.clear(each.applied_to(case), effort="fast")) for each in moves]
    ways = {"Warm": [answer(market.clear(each.applied_to(case))) for each in moves]}
    if is_steady:
        batch = list(enumerate([replace(moves[0], name="99"), *moves]))
        ways["Batched"] = clear_batch(job, batch)[1:]
    pairs = ((way, pair) for way in ways for pair in zip(cold, ways[way], strict=True))
    return Counter((way, _VERDICTS[_verdict(*pair)]) for way, pair in pairs)


def _verdict(cold: Answer, other: Answer) -> int:
    one, two = (each.summary.get("welfare") for each in (cold, other))
    if one is None or two is None:
        return 4
    size = _SAME * np.nanmedian(np.abs(cold.nodes[0]))
    if np.allclose(cold.nodes[0], other.nodes[0], _SAME, size, equal_nan=True):
        return 0
    if cold.columns("flows")["mode"] != other.columns("flows")["mode"]:
        return 1
    return 3 if abs(one - two) <= 1e-8 * abs(one) else 2
