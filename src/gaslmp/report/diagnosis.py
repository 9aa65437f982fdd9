"""The diagnosis of a market without a dispatch, in words: its conflicts, and what to do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf, isinf, isnan

import numpy as np

from gaslmp.report import words
from gaslmp.result.measures import rounded_towards
from gaslmp.result.remedied_case import covered_share
from gaslmp.result.result_tables import ResultTables, Row

Line = dict[str, str]
"""The cells of one line, by the heading of each column."""


def rows(results: ResultTables) -> list[Line]:
    """A line for each row of the diagnosis."""
    times = words.clock_times(results)
    return [_line([row], times) for row in _rows(results)]


def in_brief(results: ResultTables, most: int) -> tuple[list[Line], int]:
    """A line for all the steps of each limit, and how many such lines are left out.

    No line of the remedy is left out. Others fill the list up to `most`, shared among the
    conflicts, and always make up at least half that many.
    """
    limits: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in _rows(results):
        limits[row["table"], row["id"], row["limit"], isnan(row["remedy"])].append(row)
    turn: dict[tuple[object, ...], int] = {}
    listed: dict[str, int] = defaultdict(int)
    for key in (key for key in limits if key[-1]):
        listed[conflict := str(limits[key][0]["conflict"])] += 1
        turn[key] = listed[conflict]
    room = max(most - (len(limits) - len(turn)), most // 2)
    left_out, times = set(sorted(turn, key=turn.__getitem__)[room:]), words.clock_times(results)
    return [_line(each, times) for key, each in limits.items() if key not in left_out], len(
        left_out
    )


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


def _line(steps: list[Row], times: list[str]) -> Line:
    """For the rows of one limit. Figures that differ between its steps are shown as a range."""
    first = steps[0]

    def figures(column: str, shown: Callable[[float], str] = words.figure) -> str:
        known = [row[column] for row in steps if not isnan(row[column])]
        return " to ".join(dict.fromkeys(map(shown, [min(known), max(known)] if known else [])))

    return {
        "Limit": words.limit_name(first["table"], first["id"], first["limit"]),
        "Column": first["limit"],
        **({"Time": _when([row["step"] for row in steps], times)} if times else {}),
        "Conflict": figures("conflict"),
        "Value": "varies" if " to " in figures("value") else figures("value"),
        "Shortfall": figures("shortfall", lambda it: words.figure(rounded_towards(it, inf, 6))),
        "Remedy": figures("remedy", _every_digit),
        "Unit": first["unit"],
    }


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
