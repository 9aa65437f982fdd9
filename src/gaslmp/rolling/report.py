"""A rolled day as a report: each run, and the prices that it committed."""

from __future__ import annotations

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.contents import Conclusion, Report, Tile
from gaslmp.report.listing import Brief, Listing, figures, texts
from gaslmp.report.of_result import diagnosis, overview, remarks
from gaslmp.rolling.rolled import Rolled, schedule_of
from gaslmp.rolling.schedule import Schedule


def report(rolled: Rolled) -> Report:
    schedule = schedule_of(rolled)
    first, last = schedule.runs[0].results, schedule.runs[-1].results
    traded = networks(first) if schedule.starts else []
    opening, listings = (
        (overview.title(first), "A rolled horizon"),
        [_runs(schedule, it) for it in traded],
    )
    cautions = [
        text
        for it in traded
        for text in remarks.price_exceptions(first, it, schedule.table(it.places))
    ]
    if rolled.welfare is None:
        start = schedule.start_of(schedule.runs[-1]).isoformat(sep=" ", timespec="minutes")
        ending = "is infeasible" if rolled.status == "infeasible" else "found no audited solution"
        verdict = Conclusion("Stopped", f": the run from {start} {ending}.", "bad")
        listings += diagnosis.listings(last)
        return Report(*opening, verdict, (), cautions, listings, remarks.notes(last))
    runs, steps = (
        words.counted(len(schedule.runs), "run"),
        words.counted(len(schedule.starts), "step"),
    )
    verdict = Conclusion("Cleared", f" in {runs}. Audit passed in each.", "good")
    welfare = Tile(
        "Welfare",
        words.money_digits(first)(rolled.welfare),
        first.measures.name("money"),
        f"In {steps}",
    )
    return Report(*opening, verdict, [welfare], cautions, listings)


def _runs(schedule: Schedule, network: Commodity) -> Listing:
    runs = [run for run in schedule.runs if run.steps]
    first, nodes, pipes = runs[0].results, schedule.table(network.places), schedule.table("pipes")
    digits, times = words.price_digits(first, network), words.clock_times(first)
    price = np.nan_to_num(nodes["price"], nan=-np.inf)
    own = [np.flatnonzero(nodes["run"] == number) for number in range(len(runs))]
    dearest = nodes.take(np.array([rows[price[rows].argmax()] for rows in own]))
    linepack = np.bincount(pipes.step, pipes["linepack"], len(schedule.starts))
    left = linepack[[run.first + run.steps - 1 for run in runs]]
    unit = nodes.units["price"]
    columns = [
        figures("Run", range(len(runs)), digits=words.Digits(0)),
        texts("From", (times[run.first] for run in runs)),
        texts("Status", (words.spaced(run.result.status) for run in runs)),
        figures("Lowest", [np.fmin.reduce(nodes["price"][rows]) for rows in own], unit, digits),
        figures("Highest", dearest["price"], unit, digits),
        texts(f"At {network.place}", dearest["id"]),
        texts("Time", (times[step] for step in dearest.step)),
        *[figures("Linepack left", left, first.units["mass"])] * (network is GAS),
    ]
    brief = Brief(which="each for the steps that it commits", rows=np.arange(len(runs)))
    return Listing("Runs", {each.title: each for each in columns}, brief=brief)
