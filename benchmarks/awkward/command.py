"""What the commands that sweep over seeds share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence

from benchmarks.awkward.examination import Finding, faults, tally
from benchmarks.awkward.workers import LONGEST, Examine, sweep


def add_sweep_options(parser: ArgumentParser, notes: str) -> None:
    add = parser.add_argument
    add("first", type=int, nargs="?", metavar="FIRST", help="the first seed")
    add("last", type=int, nargs="?", metavar="LAST", help="the last seed, which is included")
    add("--seeds", type=_numbers, help="such as 3,17, in place of FIRST and LAST")
    add("--workers", type=int, default=1, metavar="N")
    add("--time-limit", type=float, default=LONGEST, metavar="SECONDS", help="for each market")
    add("--notes", action="store_true", help=notes)


def chosen_seeds(
    parser: ArgumentParser, options: Namespace, default: Sequence[int] = ()
) -> Sequence[int]:
    seeds = default if options.first is None else ()
    if options.last is not None:
        seeds = range(options.first, options.last + 1)
    seeds = options.seeds or seeds
    if not seeds or options.workers < 1:
        parser.error("give FIRST and LAST or --seeds, and at least one worker.")
    return seeds


def run_sweep(
    examine: Examine,
    seeds: Sequence[int],
    options: Namespace,
    describe: Callable[[Finding], str] = str,
) -> int:
    """Print each fault and then the tally, and return the command's exit status."""
    findings = []
    for finding in sweep(examine, seeds, options.workers, options.time_limit):
        findings.append(finding)
        if finding.remark.is_fault or options.notes:
            print(describe(finding), flush=True)
    print(f"\n{tally(findings)}")
    return 1 if faults(findings) else 0


def _numbers(text: str) -> list[int]:
    return [int(number) for number in text.split(",")]
