"""Check that what-ifs, mixed markets or outages each get an answer. Exits with 1 on any fault."""

from __future__ import annotations

import argparse
import sys
from functools import partial

from benchmarks.awkward.command import add_sweep_options, chosen_seeds, run_sweep
from benchmarks.what_ifs.examination import examine
from benchmarks.what_ifs.questions import FAMILIES, outages


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.what_ifs", description=__doc__)
    parser.add_argument("family", choices=FAMILIES, help="`outages` without seeds runs them all")
    add_sweep_options(parser, notes="print a line for each market")
    options = parser.parse_args(arguments)
    every = range(len(outages()) if options.family == "outages" else 0)
    seeds, work = chosen_seeds(parser, options, every), partial(examine, options.family)
    question = FAMILIES[options.family]
    return run_sweep(work, seeds, options, lambda finding: f"{finding} | {question(finding.seed)}")


if __name__ == "__main__":
    sys.exit(main())
