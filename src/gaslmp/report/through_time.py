"""An intraday market's totals step by step, and the schedule of its modes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.report import derived, words
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats

_MOST_STORAGES = 4


class Chart(NamedTuple):
    key: str
    title: str
    quantity: str
    unit: str
    series: dict[str, Floats]
    is_level: bool = False
    """Whether each figure holds at its step's end, and is not a rate during it."""


def charts(results: ResultTables) -> Iterator[Chart]:
    """Those that the case has something for."""
    case, units = results.resolved, results.units

    def summed(table: str, column: str) -> Floats:
        return np.asarray(derived.by_step(results, table, column).sum(axis=1))

    if len(case["nodes"]):
        flows = {"Sold by offers": derived.traded(results, "offer")}
        flows["Bought by bids"] = derived.traded(results, "bid")
        if (burnt := summed("generators", "fuel")).any():
            flows["Burnt by generators"] = burnt
        if len(case["storages"]):
            flows["Out of storage"] = summed("storages", "flow")
        yield Chart("flows", "Supply and delivery", "Flow", units["flow"], flows)
    if len(case["storages"]):
        ids, levels = (derived.by_step(results, "storages", name) for name in ("id", "level"))
        series = dict(zip(ids[0].tolist(), levels.T, strict=True))
        series = series if len(series) <= _MOST_STORAGES else {"All storages": levels.sum(axis=1)}
        yield Chart("storage", "Gas in storage", "Level", units["mass"], series, is_level=True)
    if len(case["pipes"]):
        packed = {"Linepack": derived.linepack(results)}
        yield Chart("linepack", "Linepack", "Linepack", units["mass"], packed, is_level=True)
    if len(case["generators"]):
        made, nodes = (derived.by_step(results, "generators", key) for key in ("quantity", "node"))
        kinds = {"From gas": nodes != "", "From other sources": nodes == ""}
        series = {name: (made * its).sum(axis=1) for name, its in kinds.items() if its.any()}
        yield Chart("power", "Generation", "Power", units["electric_power"], series)


def schedule(results: ResultTables) -> dict[str, str]:
    """For each element whose mode changes, its modes with the time at which each starts."""
    times, found = words.clock_times(results), {}
    for name in ARC_TABLES if results.intraday and results.has_prices else ():
        table = results.table(name)
        if "mode" not in table.columns or not len(table):
            continue
        backward = table.columns.get("direction", np.array("")) == "backward"
        modes = np.where(backward, "active backwards", table["mode"]).reshape(len(times), -1)
        for id, own in zip(table["id"], modes.T.tolist(), strict=False):
            if len(set(own)) > 1:
                found[words.element(name, id)] = timeline(own, times)
    return found


def timeline(states: Sequence[str], times: Sequence[str]) -> str:
    """Such as "open from 06:00, closed from 18:00", or just "open" if it never changes."""
    if len(set(states)) == 1:
        return states[0]
    runs = groupby(range(len(states)), states.__getitem__)
    return ", ".join(f"{state} from {times[next(steps)]}" for state, steps in runs)
