"""A rolled day on a terminal: each run, and the prices that it committed."""

from __future__ import annotations

import numpy as np

from gaslmp.report import answer, words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.terminal import verdict
from gaslmp.report.terminal.layout import Parts, TextTable, line, numbers, texts, title
from gaslmp.rolling.rolled import Rolled, schedule_of
from gaslmp.rolling.schedule import Schedule


def parts(rolled: Rolled) -> Parts:
    schedule = schedule_of(rolled)
    first, last = schedule.runs[0].results, schedule.runs[-1].results
    if first.case.name:
        yield title(first.case.name)
    if rolled.welfare is not None:
        welfare = f"{words.money_digits(first)(rolled.welfare)} {first.measures.name('money')}"
        runs = words.counted(len(schedule.runs), "run")
        yield line(("Cleared", "bold green"), f" in {runs}. Audit passed in each.")
        yield line(
            "Welfare ", (welfare, "bold"), f" in {words.counted(len(schedule.starts), 'step')}"
        )
    else:
        start = schedule.start_of(schedule.runs[-1]).isoformat(sep=" ", timespec="minutes")
        ending = "is infeasible" if rolled.status == "infeasible" else "found no audited solution"
        yield line(("Stopped", "bold red"), f": the run from {start} {ending}.")
    if schedule.starts:
        for network in networks(first):
            yield from ("", *_runs(schedule, network))
    if rolled.welfare is None and (reasons := [*verdict.why_no_prices(last), *verdict.notes(last)]):
        yield from ("", *reasons)


def _runs(schedule: Schedule, network: Commodity) -> Parts:
    runs = [run for run in schedule.runs if run.steps]
    first, nodes, pipes = runs[0].results, schedule.table(network.places), schedule.table("pipes")
    digits, times = words.price_digits(first, network), words.clock_times(first)
    price = np.nan_to_num(nodes["price"], nan=-np.inf)
    own = [np.flatnonzero(nodes["run"] == number) for number in range(len(runs))]
    dearest = nodes.take(np.array([rows[price[rows].argmax()] for rows in own]))
    linepack = np.bincount(pipes.step, pipes["linepack"], len(schedule.starts))
    left = linepack[[run.first + run.steps - 1 for run in runs]]
    packed = map(words.Digits.to_suit(left), left)
    yield title("Runs", f"each for the steps that it commits; prices in {nodes.units['price']}")
    yield TextTable(
        numbers("Run", map(str, range(len(runs)))),
        texts("From", (times[run.first] for run in runs)),
        texts("Status", (words.spaced(run.result.status) for run in runs)),
        numbers("Lowest", (digits(np.fmin.reduce(nodes["price"][rows])) for rows in own)),
        numbers("Highest", map(digits, dearest["price"]), "bold"),
        texts(f"At {network.place}", dearest["id"]),
        texts("Time", (times[step] for step in dearest.step)),
        numbers(f"Linepack left\n{first.units['mass']}", packed if network is GAS else ()),
    )
    yield from (line(text, lead="  ") for text in answer.price_exceptions(first, network, nodes))
