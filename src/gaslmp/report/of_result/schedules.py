"""The modes and the decisions of a result, each with the time at which it starts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.report import words
from gaslmp.report.listing import Brief, Listing, figures, texts
from gaslmp.report.of_result import derived
from gaslmp.result.result_tables import ResultTables


def modes(results: ResultTables) -> Listing:
    """Of each element whose mode changes."""
    times, found = words.clock_times(results), {}
    for name in ARC_TABLES if results.intraday else ():
        table = results.table(name)
        if "mode" not in table.columns or not len(table):
            continue
        backward = table.columns.get("direction", np.array("")) == "backward"
        states = np.where(backward, "active backwards", table["mode"]).reshape(len(times), -1)
        for id, own in zip(table["id"], states.T.tolist(), strict=False):
            if len(set(own)) > 1:
                found[words.element(name, id)] = _timeline(own, times)
    columns = {"name": texts("Element", found), "modes": texts("Modes", found.values())}
    note = "Prices take this schedule as given. Other elements keep one mode."
    return Listing("Schedule of modes", columns, note, position="card")


def decisions(results: ResultTables) -> Listing:
    # The first rows are those of the first step, and every row of a group says what it took.
    table, times = results.table(name := "decisions"), words.clock_times(results)
    taken = dict(
        zip(table["group"], derived.by_step(results, name, "taken").T.tolist(), strict=False)
    )
    choices = Counter(
        group for group, _ in set(zip(table["group"], table["decision"], strict=True))
    )
    counts = figures("Out of", [choices[group] for group in taken], digits=words.Digits(0))
    took = texts("Taken", (_timeline(own, times) for own in taken.values()))
    columns = {"group": texts("Group", taken), "taken": took, "choices": counts}
    return Listing(
        "Decisions taken", columns, brief=Brief(rank=counts.cells, which="with the most choice")
    )


def _timeline(states: Sequence[str], times: Sequence[str]) -> str:
    """Such as "open from 06:00, closed from 18:00", or just "open" if it never changes."""
    if len(set(states)) == 1:
        return states[0]
    runs = groupby(range(len(states)), states.__getitem__)
    return ", ".join(f"{state} from {times[next(steps)]}" for state, steps in runs)
