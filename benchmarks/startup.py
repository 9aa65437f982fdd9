"""Whole commands, from the start of their process to its end."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gaslmp
from benchmarks.measure import duration, median_seconds, table, timed
from gaslmp import Case

_COMMANDS = {
    "python -c pass": ["-c", "pass"],
    "python -c 'import numba, scipy.sparse, typer'": ["-c", "import numba, scipy.sparse, typer"],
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
    rows = [_series_checked(columns) for columns in (180, 3_000)[: 1 if quick else None]]
    yield table(["`gaslmp check` with a year of hourly series", "Exit status", "Time"], rows)


def _series_checked(columns: int) -> list[str]:
    bids = [{"id": f"x{n}", "node": 3, "side": "bid", "max [mmscfd]": 1} for n in range(columns)]
    priced = [each | {"price [$/mscf]": 2} for each in bids]
    orders = Case.from_frames(orders=priced, settings={"step": "1 d"})
    hours = pd.date_range("2026-01-01", periods=8_760, freq="h", name="time")
    sizes = np.random.default_rng(0).uniform(0.5, 1.5, (len(hours), columns)).round(3)
    names = [f"orders.{each['id']}.max [mmscfd]" for each in bids]
    with tempfile.TemporaryDirectory() as folder:
        gaslmp.read("example:paper-4node").overlay(orders).write(case := Path(folder) / "case")
        pd.DataFrame(sizes, hours, names).to_csv(case / "series.csv")
        command = [sys.executable, "-m", "gaslmp", "check", str(case)]
        seconds, ended = timed(
            partial(subprocess.run, command, env=_AS_INSTALLED, capture_output=True)
        )
    return [f"{columns:,} columns", str(ended.returncode), duration(seconds)]
