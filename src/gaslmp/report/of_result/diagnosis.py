"""The diagnosis of a market without a dispatch, in words: its conflicts, and what to do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import inf, isinf, isnan

import numpy as np

from gaslmp.report import words
from gaslmp.report.listing import MOST_ROWS, Brief, Listing, texts
from gaslmp.result.measures import rounded_towards
from gaslmp.result.remedied_case import covered_share
from gaslmp.result.result_tables import ResultTables, Row
from gaslmp.tables.resolved import Indices


def listings(results: ResultTables) -> Iterator[Listing]:
    """For a result without prices: the limits in conflict, and any check that failed."""
    limits: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in _rows(results):
        limits[row["table"], row["id"], row["limit"], isnan(row["remedy"])].append(row)
    if groups := list(limits.values()):
        shown = _main_rows([each[0] for each in groups])
        left_out = f"without {len(groups) - len(shown):,} more that may stay, which --out saves"
        brief = Brief(rows=shown, which=left_out * (len(shown) < len(groups)))
        whole = _listing("Limits in conflict", groups, results)
        yield replace(whole, note=" ".join(advice(results)), brief=brief, position="lead")
    if len(groups) < len(results.table("diagnosis")):
        yield _listing("Conflicts by step", [[row] for row in _rows(results)], results)
    checks = {"check": texts("Check", map(str, results.failed_checks))}
    yield Listing("Checks that failed", checks, position="lead")


def _main_rows(limits: list[Row]) -> Indices:
    """Every line of the remedy, and others shared among the conflicts, to fill a terminal."""
    turns: dict[str, Iterator[int]] = defaultdict(count)
    free = {
        n: next(turns[str(it["conflict"])]) for n, it in enumerate(limits) if isnan(it["remedy"])
    }
    room = max(MOST_ROWS - (len(limits) - len(free)), MOST_ROWS // 2)
    return np.delete(np.arange(len(limits)), sorted(free, key=free.__getitem__)[room:])


def advice(results: ResultTables) -> list[str]:
    """What to do with the remedy, and what a shortfall means."""
    table, sentences = results.table("diagnosis"), []
    if not table.is_null("remedy"):
        sentences.append(
            "Set every limit that has a remedy to that value, and the market clears: this has "
            "been checked. In Python, result.remedied_case() makes these changes."
        )
        if results.intraday:
            sentences.append(
                "A remedy is for its own step. The saved table diagnosis has a row for each step."
            )
    if not table.is_null("shortfall"):
        sentences.append(
            "A shortfall is how far that limit alone must move to end its own conflict."
        )
    return sentences


def causes(limits: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """Of rows of table, id and limit: the limits in conflict, and then the outages behind them."""
    return sorted(
        (row for row in limits if row[2] != "price"), key=lambda row: row[2] == "in_service"
    )


def notes(results: ResultTables) -> Iterator[str]:
    """Sentences for the rows whose figures do not explain them."""

    def named(limit: str) -> str:
        own = (row for row in results.table("diagnosis").rows() if row["limit"] == limit)
        return words.listed(words.element(row["table"], row["id"]) for row in own)

    if (names := named("mode")) and results.resolved["configuration"]["held"].any():
        yield (
            f"The market clears once the held mode of {names} may change. Start from the modes "
            "instead of holding them, or set held to no in the table configuration."
        )
    elif names:
        held = "the whole horizon" if isinf(results.resolved.mode_interval) else "too long"
        yield (
            f"The mode of {names} is held for {held}, and that causes the conflict. "
            "A shorter mode_interval lets it change."
        )
    if names := named("price"):
        yield f"Only what is firm can do without a price, so the remedy gives 0 to {names}."
    if names := words.listed(
        words.limit_of(row["table"], row["id"], row["limit"])
        for row in _rows(results)
        if not isnan(row["remedy"])
        and covered_share(results.resolved, row["table"], row["id"], row["limit"], row["step"]) < 1
    ):
        yield (
            f"For {names}, the value and the shortfall are the part of the total that the horizon "
            "covers. The remedy is the whole total, as the case states it."
        )


def _rows(results: ResultTables) -> Iterator[Row]:
    table = results.table("diagnosis")
    return (row | {"step": step} for row, step in zip(table.rows(), table.step, strict=True))


def _listing(title: str, limits: list[list[Row]], results: ResultTables) -> Listing:
    """A line for each list of rows. Figures that differ between its steps are shown as a range."""
    firsts, times = [own[0] for own in limits], words.clock_times(results)

    def figures(column: str, shown: Callable[[float], str] = words.figure) -> Iterator[str]:
        for known in ([row[column] for row in own if not isnan(row[column])] for own in limits):
            yield " to ".join(dict.fromkeys(map(shown, [min(known), max(known)] if known else [])))

    tables, ids, names = (
        np.array([row[key] for row in firsts], object) for key in ("table", "id", "limit")
    )
    conflicts = list(figures("conflict"))
    columns = (
        texts("Limit", map(words.limit_name, tables, ids, names)),
        texts("Column", names),
        texts(
            "Time", (_when([row["step"] for row in own], times) if times else "" for own in limits)
        ),
        texts("Conflict", (each * (len(set(conflicts)) > 1) for each in conflicts), True),
        texts("Value", ("varies" if " to " in each else each for each in figures("value")), True),
        texts(
            "Shortfall",
            figures("shortfall", lambda it: words.figure(rounded_towards(it, inf, 6))),
            True,
        ),
        texts("Remedy", figures("remedy", _every_digit), True),
        texts("Unit", (row["unit"] for row in firsts)),
    )
    shown = {each.title: each for each in columns if not each.is_blank()}
    return Listing(title, shown, elements=(tables, ids), brief=None)


def _when(steps: list[int], times: list[str]) -> str:
    first, last = min(steps), max(steps)
    if len(steps) == len(times) > 1:
        return "all"
    if first == last:
        return times[first]
    span = f"{times[first]} to {times[last]}"
    return span if len(steps) == last - first + 1 else f"{len(steps):,} steps, {span}"


def _every_digit(value: float) -> str:
    text = words.figure(value)
    return text if float(text.replace(",", "")) == value else np.format_float_positional(value)
