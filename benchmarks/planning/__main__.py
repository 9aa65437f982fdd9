"""Check derivatives, secure prices and plans on seeded markets. Exits with 1 on any fault."""

from __future__ import annotations

import argparse
import sys
from functools import partial

from benchmarks.awkward.command import add_sweep_options, chosen_seeds
from benchmarks.awkward.examination import faults, tally
from benchmarks.awkward.workers import sweep
from benchmarks.planning.seeded import CHECKS, examine


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.planning", description=__doc__)
    add_sweep_options(parser, notes="print every finding")
    parser.add_argument("--check", action="append", choices=CHECKS, help="may be repeated")
    options, findings = parser.parse_args(arguments), []
    work = partial(examine, tuple(options.check or CHECKS))
    for finding in sweep(work, chosen_seeds(parser, options), options.workers, options.time_limit):
        findings.append(finding)
        if finding.remark.is_fault or options.notes:
            print(finding, flush=True)
    print(f"\n{tally(findings)}")
    return 1 if faults(findings) else 0


if __name__ == "__main__":
    sys.exit(main())
