"""Gas and power together against default Ipopt, and a large grid alone against PyPSA."""

from __future__ import annotations

import json
import math
import os
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

import gaslmp
from benchmarks import cases, paper_model
from benchmarks.measure import (
    duration,
    median_seconds,
    money,
    table,
    timed,
    times,
)
from gaslmp import Case

DATA = cases.GASLIB.parent
_HEADERS = ["Market", "Method", "Status", "Welfare", "Time", "Speed against the other"]
_REPEATS = 5


def run(quick: bool) -> Iterator[str]:
    rows = [*_against_ipopt("3-bus" if quick else "24-bus")]
    if not quick:
        rows += _against_pypsa()
    yield table(_HEADERS, rows)


def _against_ipopt(name: str) -> Iterator[list[str]]:
    case, title = gaslmp.read(DATA / "coupled/dtu" / name), f"DTU {name} day"
    theirs = [timed(partial(paper_model.solve, case)) for _ in range(_REPEATS)]
    ours = [timed(partial(gaslmp.clear, case, effort="fast")) for _ in range(_REPEATS)]
    slow, fast, (_, other), (_, own) = (
        median_seconds(theirs),
        median_seconds(ours),
        theirs[0],
        ours[0],
    )
    yield [title, "Default Ipopt", other.status, money(other.welfare), duration(slow), times(1)]
    yield [title, "gaslmp", own.status, money(own.welfare), duration(fast), times(slow / fast)]


def _against_pypsa() -> Iterator[list[str]]:
    case, title = gaslmp.read(DATA / "power/pglib-opf/pglib_opf_case2000_goc.m"), "2,000 buses"
    ours, other = [timed(partial(gaslmp.clear, case)) for _ in range(_REPEATS)], math.nan
    if python := os.environ.get("GASLMP_PYPSA_PYTHON"):
        with tempfile.TemporaryDirectory() as folder:
            case.write(path := Path(folder, "case.json"))
            command = [python, "-I", str(Path(__file__).with_name("pypsa_grid.py")), str(path)]
            printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        found = json.loads(printed.splitlines()[-1])
        if found["status"] == "optimal":
            other = found["seconds"]
        figures = [money(found["welfare"]), duration(found["seconds"]), times(other / other)]
        yield [title, "PyPSA with HiGHS", found["status"], *figures]
    seconds, own = median_seconds(ours), ours[0][1]
    yield [
        title,
        "gaslmp",
        own.status,
        money(own.welfare),
        duration(seconds),
        times(other / seconds),
    ]


def with_grid(gas: Case) -> Case:
    """The ten largest generators burn gas at the ten largest bids' nodes. Loads swing too."""
    case = gas.overlay(gaslmp.read(DATA / "power/pglib-opf/pglib_opf_case118_ieee.m"))
    nodes = gas.orders.query("side == 'bid'").nlargest(10, "max [kg/s]")["node"]
    burners = zip(case.generators["max [MW]"].nlargest(10).index, nodes, strict=True)
    cells = {"price [$/MWh]": 3.0, "heat_rate [kg/MWh]": 150.0}
    series = [
        {"time": datetime(2026, 1, 15) + timedelta(hours=hour)}
        | {
            f"loads.{id}.{limit} [MW]": load * (0.8 + 0.2 * np.sin(2 * np.pi * hour / 24))
            for id, load in case.loads["max [MW]"].items()
            for limit in ("min", "max")
        }
        for hour in range(24)
    ]
    generators = [{"id": id, "node": node, **cells} for id, node in burners]
    return case.overlay(Case.from_frames(generators=generators, series=series))
