"""Run the benchmarks, and print their figures as Markdown."""

from __future__ import annotations

import argparse
import platform
import re
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks.cases import GASLIB
from benchmarks.measure import duration
from gaslmp.solver.core.cores import usable_cores
from gaslmp.support.files import write_file

# Each is a module whose `run(quick)` yields blocks of Markdown.
SECTIONS = (
    "baseline",
    "optimality",
    "awkward",
    "restated",
    "proofs",
    "national",
    "gaps",
    "long_proofs",
    "intraday",
    "days",
    "operation",
    "accuracy",
    "replay",
    "coupled",
    "grail",
    "studies",
    "planning",
    "quality",
    "agreement",
    "scale",
    "startup",
)
PAGE = Path(__file__).parents[1] / "docs" / "reference/performance.md"
_WITHOUT_GASLIB = {"optimality", "awkward", "replay", "scale", "startup"}


def main() -> None:
    options, start = _options(), time.perf_counter()
    print(machine := _machine(), end="\n\n", flush=True)
    for name in options.names or SECTIONS:
        print(f"## {name}", end="\n\n", flush=True)
        blocks = []
        for block in import_module(f"benchmarks.{name}").run(options.quick):
            print(block, end="\n\n", flush=True)
            blocks.append(block)
        if options.write:
            page = with_figures(PAGE.read_text(encoding="utf-8"), name, "\n\n".join(blocks))
            write_file(PAGE, with_figures(page, "machine", machine))
    print(f"Took {duration(time.perf_counter() - start)}.", file=sys.stderr)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SECTIONS)}")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--quick", action="store_true", help="smaller runs, to see that they work")
    form.add_argument(
        "--write", action="store_true", help="put the figures in docs/reference/performance.md"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SECTIONS]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    if set(options.names or SECTIONS) - _WITHOUT_GASLIB and not GASLIB.is_dir():
        parser.error(f"no GasLib networks in {GASLIB}. Set GASLMP_DATA to the folder above them.")
    return options


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", details.read_text() if details.exists() else "")
    processor = model[1] if model else platform.machine()
    system = f"{platform.system()} and Python {platform.python_version()}"
    return f"Measured on {usable_cores()} cores of {processor}, with {system}."


def with_figures(page: str, name: str, figures: str) -> str:
    """The page with whatever stands between that name's marks replaced."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, after = page[: page.index(opening)], page[page.index(closing) :]
    return f"{before}{opening}\n\n{figures}\n\n{after}"


if __name__ == "__main__":
    main()
