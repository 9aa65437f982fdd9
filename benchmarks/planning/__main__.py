"""Check derivatives, secure prices and plans on seeded markets. Exits with 1 on any fault."""

from __future__ import annotations

import argparse
import sys
from functools import partial

from benchmarks.awkward.command import add_sweep_options, chosen_seeds, run_sweep
from benchmarks.planning.seeded import CHECKS, examine


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.planning", description=__doc__)
    add_sweep_options(parser, notes="print every finding")
    parser.add_argument("--check", action="append", choices=CHECKS, help="may be repeated")
    options = parser.parse_args(arguments)
    work = partial(examine, tuple(options.check or CHECKS))
    return run_sweep(work, chosen_seeds(parser, options), options)


if __name__ == "__main__":
    sys.exit(main())
