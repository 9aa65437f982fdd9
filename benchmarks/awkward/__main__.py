"""Check the clearing of awkward synthetic markets. Exits with 1 if there is any fault."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

from benchmarks.awkward.command import add_sweep_options, chosen_seeds
from benchmarks.awkward.examination import CHECKS, REFERENCE, examine, faults, tally
from benchmarks.awkward.workers import sweep


def main(arguments: list[str] | None = None) -> int:
    options, findings = _options(arguments), []
    work = partial(examine, checks=options.checks, cache=options.cache)
    for finding in sweep(work, options.seeds, options.workers, options.time_limit):
        findings.append(finding)
        if finding.remark.is_fault or (options.notes and finding.remark.detail):
            print(finding, flush=True)
    print(f"\n{tally(findings)}")
    return 1 if faults(findings) else 0


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.awkward", description=__doc__)
    add_sweep_options(parser, notes="also print what is unproven or undecided")
    add = parser.add_argument
    names = f"of {','.join(CHECKS)}; or {REFERENCE}, which only asks SCIP"
    add("--checks", type=lambda text: text.split(","), default=CHECKS, help=names)
    add("--cache", type=Path, metavar="DIR", help="where SCIP's answers are kept")
    options = parser.parse_args(arguments)
    if unknown := set(options.checks) - {*CHECKS, REFERENCE}:
        parser.error(f"there is no check {min(unknown)!r}.")
    options.seeds = chosen_seeds(parser, options)
    return options


if __name__ == "__main__":
    sys.exit(main())
