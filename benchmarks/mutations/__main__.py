"""Read damaged files of every format. Exits with 1 on any fault."""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from benchmarks.mutations.examination import FAULTS, Finding, examine

_SLOW_SECONDS = 2.0


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.mutations", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the last seed")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args(arguments)
    with ProcessPoolExecutor(options.workers) as pool:
        findings = list(pool.map(examine, range(options.first, options.last + 1), chunksize=50))
    faults = [each for each in findings if each.outcome in FAULTS or each.seconds > _SLOW_SECONDS]
    for each in faults:
        print(f"{each.seed} {each.outcome} after {each.seconds:.2f} s: {each.detail}")
    table = pd.DataFrame(findings, columns=Finding._fields)
    print(pd.crosstab(table["format"], table["outcome"], margins=True).to_string())
    print(f"The slowest reading took {table['seconds'].max():.2f} s.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
