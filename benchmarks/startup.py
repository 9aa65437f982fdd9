"""Whole commands, from the start of their process to its end."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import duration, median_seconds, table, timed

_COMMANDS = {
    "python -c pass": ["-c", "pass"],
    "gaslmp --help": ["-m", "gaslmp", "--help"],
    "gaslmp clear example:paper-4node": ["-m", "gaslmp", "clear", "example:paper-4node"],
}
# An installed package has its bytecode, so a checkout is allowed to keep its own.
_AS_INSTALLED = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}


def run(quick: bool) -> Iterator[str]:
    rows = []
    for name, arguments in _COMMANDS.items():
        command = [sys.executable, *arguments]
        start = partial(subprocess.run, command, env=_AS_INSTALLED, capture_output=True, check=True)
        seconds = median_seconds(timed(start) for _ in range(3 if quick else 9))
        rows.append([f"`{name}`", duration(seconds)])
    yield table(["Command", "Time"], rows)
