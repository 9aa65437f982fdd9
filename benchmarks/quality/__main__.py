"""Check seeded markets of several gases against another model. Exits with 1 on any fault."""

from __future__ import annotations

import sys

from benchmarks.awkward.command import run_sweep
from benchmarks.quality.seeded import examine

if __name__ == "__main__":
    sys.exit(run_sweep("python -m benchmarks.quality", __doc__, examine))
