"""Every check on one market, and the tally over many."""

from __future__ import annotations

import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.awkward import against_milp, against_scip, differences, invariance, policies
from benchmarks.awkward.cleared import Clear, Cleared, Remark, clear, note
from benchmarks.awkward.markets import market
from benchmarks.awkward.references import is_decided, opinions
from benchmarks.measure import table

CHECKS = ("scip", "differences", "changes", "policies", "milp")
# Asks SCIP alone, which fills the cache without clearing anything.
REFERENCE = "reference"


class Finding(NamedTuple):
    seed: int
    check: str
    remark: Remark

    def __str__(self) -> str:
        kind, detail, _ = self.remark
        return f"{self.seed} {self.check}: {kind}" + (f": {detail}" if detail else "")


def examine(
    seed: int, checks: Sequence[str] = CHECKS, cache: Path | None = None, clear: Clear = clear
) -> Iterator[Finding]:
    """Faults and counts alike. An exception is a fault of the check that met it."""
    case, results = market(seed), list[Cleared]()

    def clearing() -> Iterator[Remark]:
        results.append(clear(case, "normal"))
        yield note(results[0].status)

    def reference() -> Iterator[Remark]:
        for known in opinions(case.resolve(), cache):
            if is_decided(known):
                break
        yield note("decided") if is_decided(known) else note("undecided", str(known))

    work: dict[str, Callable[[], Iterator[Remark]]] = {
        "scip": lambda: against_scip.check(results[0], opinions(case.resolve(), cache)),
        "differences": lambda: differences.check(results[0], clear),
        "changes": lambda: invariance.check(results[0], clear),
        "milp": lambda: against_milp.check(results[0]),
        "policies": lambda: policies.check(results[0], clear),
    }
    if REFERENCE in checks:
        yield from guarded(seed, REFERENCE, reference)
    if wanted := [name for name in checks if name != REFERENCE]:
        yield from guarded(seed, "clearing", clearing)
    for name in wanted if results else ():
        yield from guarded(seed, name, work[name])


def guarded(seed: int, check: str, work: Callable[[], Iterator[Remark]]) -> Iterator[Finding]:
    try:
        yield from (Finding(seed, check, remark) for remark in work())
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{error!r:.200} at {Path(last.filename).name}:{last.lineno}"
        yield Finding(seed, check, Remark("exception", detail))


def faults(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.remark.is_fault]


def tally(findings: Iterable[Finding]) -> str:
    """A Markdown table, with the faults first."""
    seeds = defaultdict(list)
    for seed, check, remark in findings:
        seeds[not remark.is_fault, check, remark.kind].append(seed)
    rows = []
    for (is_count, check, kind), found in sorted(seeds.items()):
        first = ", ".join(map(str, sorted(set(found))[:5]))
        counts = [str(len(found)), str(len(set(found)))]
        rows.append([check, kind, "no" if is_count else "yes", *counts, first])
    return table(["Check", "Finding", "A fault", "Times", "Markets", "First seeds"], rows)
