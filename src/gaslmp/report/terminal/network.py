"""What the network does, and which of its limits bind."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gaslmp.report import answer, derived, through_time, words
from gaslmp.report.commodities import POWER
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Parts,
    TextColumn,
    TextTable,
    line,
    numbers,
    texts,
    title,
)
from gaslmp.report.terminal.prices import at_greatest, components, measured
from gaslmp.result.result_tables import ResultTable, ResultTables


def pipes(results: ResultTables) -> Parts:
    table, digits = results.table("pipes"), words.price_digits(results)
    if results.intraday or not 0 < len(table) <= MOST_ROWS:
        return
    yield title("Pipes", f"price differences in {results.units['price']}")
    yield TextTable(
        texts("Pipe", table["id"]),
        measured("Flow", table, "flow"),
        measured("From", table, "pressure_from"),
        measured("To", table, "pressure_to"),
        numbers("Price\ndifference", map(digits, table["price_difference"]), "bold"),
        *components(table, digits),
        *_fuel(table),
    )


def compressors(results: ResultTables) -> Parts:
    if not (count := len(results.resolved["compressors"])):
        return
    details = ["each at its greatest power"] if results.intraday else []
    table = at_greatest(results, "compressors", "power")
    if count > MOST_ROWS:
        modes = (f"{number:,} {mode}" for mode, number in sorted(Counter(table["mode"]).items()))
        details.append(f"{words.listed(modes)}; the {SUMMARY_ROWS} that use most power")
        table = table.take(np.argsort(-table["power"], kind="stable")[:SUMMARY_ROWS])
    yield title("Compressors", "; ".join(details))
    yield TextTable(
        texts("Compressor", table["id"]),
        texts("Mode", table["mode"]),
        measured("Flow", table, "flow"),
        numbers("Ratio", map(words.Digits(4), table["ratio"])),
        measured("Power", table, "power"),
        *_fuel(table),
    )


def schedule(results: ResultTables) -> Parts:
    if not (modes := through_time.schedule(results)):
        return
    names = list(modes)[:MOST_ROWS]
    more = f"; the first {len(names)} of {len(modes):,}" if len(modes) > len(names) else ""
    yield title("Schedule of modes", f"prices take this schedule as given{more}")
    yield TextTable(texts("Element", names), texts("Modes", map(modes.__getitem__, names)))


def lines(results: ResultTables) -> Parts:
    if not 0 < len(results.resolved["lines"]) <= MOST_ROWS:
        return
    table, digits = at_greatest(results, "lines", "flow"), words.price_digits(results, POWER)
    when = ", each at its greatest flow" if results.intraday else ""
    yield title("Lines", f"price differences in {results.units[POWER.price]}{when}")
    yield TextTable(
        texts("Line", table["id"]),
        measured("Flow", table, "flow"),
        numbers("Price\ndifference", map(digits, table["price_difference"]), "bold"),
    )


def decisions(results: ResultTables) -> Parts:
    if not len(table := results.table("decisions")):
        return
    # The first rows are those of the first step, and every row of a group says what it took.
    by_row = derived.by_step(results, "decisions", "taken").T.tolist()
    taken, times = dict(zip(table["group"], by_row, strict=False)), words.clock_times(results)
    choices = Counter(
        group for group, _ in set(zip(table["group"], table["decision"], strict=True))
    )
    shown = [group for group in taken if choices[group] > 1][:MOST_ROWS]
    detail = f"{len(shown):,} of {len(taken):,} groups, from those with a choice"
    if len(taken) <= MOST_ROWS:
        shown, detail = list(taken), ""
    yield title("Decisions", detail if shown else f"{len(taken):,} groups, none with a choice")
    if shown:
        yield TextTable(
            texts("Group", shown),
            texts("Taken", (through_time.timeline(taken[group], times) for group in shown)),
            numbers("Out of", (f"{choices[group]:,}" for group in shown)),
        )


def _fuel(table: ResultTable) -> list[TextColumn]:
    return [measured("Fuel", table, "fuel")] if table["fuel"].any() else []


def limits(results: ResultTables) -> Parts:
    rows, money = answer.limits_over_the_horizon(results), results.measures.name("money")
    if not rows:
        yield line(("No limit of the network binds.", "bold"))
        return
    detail = f"shadow prices in {money} per unit relaxed"
    if len(rows) > MOST_ROWS:
        detail += f"; top {SUMMARY_ROWS} of {len(rows):,} by rent"
        rows = sorted(rows, key=lambda row: -abs(row["rent"]))[:SUMMARY_ROWS]
    yield title("Binding limits", detail)
    yield TextTable(
        texts("Element", (words.element(row["table"], row["id"]) for row in rows)),
        texts("Limit", (row["limit"] for row in rows)),
        numbers("Value", (words.figure(row["value"]) for row in rows)),
        texts("Unit", (row["unit"] for row in rows)),
        numbers("Steps", (str(row["steps"]) if results.intraday else "" for row in rows)),
        numbers("Shadow price", (words.figure(row["shadow_price"]) for row in rows)),
        numbers("Rent", map(words.money_digits(results), (row["rent"] for row in rows))),
    )
