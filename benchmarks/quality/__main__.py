"""Check seeded markets of several gases against another model. Exits with 1 on any fault."""

from __future__ import annotations

import argparse
import sys

from benchmarks.awkward.command import add_sweep_options, chosen_seeds, run_sweep
from benchmarks.quality.seeded import examine

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.quality", description=__doc__)
    add_sweep_options(parser, notes="print every finding")
    options = parser.parse_args()
    sys.exit(run_sweep(examine, chosen_seeds(parser, options), options))
