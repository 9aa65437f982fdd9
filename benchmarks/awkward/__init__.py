"""Awkward synthetic markets, and checks of their clearing that do not rely on the solver."""

from __future__ import annotations

from collections.abc import Iterator

MARKETS = 2000


def run(quick: bool) -> Iterator[str]:
    # Imported here, so that the generator alone needs no SCIP.
    from benchmarks.awkward.examination import examine, faults, tally
    from benchmarks.awkward.workers import sweep
    from gaslmp.solver.core.cores import usable_cores

    seeds = range(8 if quick else MARKETS)
    findings = list(sweep(examine, seeds, usable_cores()))
    faulty = {finding.seed for finding in faults(findings)}
    yield f"{len(seeds):,} markets, of which {len(faulty):,} show a fault."
    yield tally(findings)
