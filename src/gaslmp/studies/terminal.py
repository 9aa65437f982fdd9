"""A study at a glance: how its scenarios ended, where prices move, and what binds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gaslmp.report import words
from gaslmp.report.diagnosis import causes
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
from gaslmp.studies import views

if TYPE_CHECKING:
    import pandas as pd

    from gaslmp.studies import Study

_STATUSES = {
    "optimal": ("optimal", "bold green"),
    "local_optimum": ("at a local optimum", "bold yellow"),
    "infeasible": ("proven infeasible", "bold red"),
    "failed": ("failed", "bold red"),
    "invalid": ("invalid", "bold red"),
}


def overview(study: Study, summary: pd.DataFrame) -> Parts:
    yield from _headline(study, summary)
    cleared = summary["welfare"].notna()
    sections = [_unpriced(study, summary[~cleared])] if not cleared.all() else []
    if cleared.any():
        sections += [_scenarios(study, summary[cleared]), _spread(study), _binding(study)]
    for section in filter(None, map(list, sections)):
        yield from (line(), *section)


def _headline(study: Study, summary: pd.DataFrame) -> Parts:
    if study.name:
        yield title(study.name)
    counts = summary["status"].value_counts()
    pieces: list[str | tuple[str, str]] = [words.counted(len(summary), "scenario")]
    for status, (name, style) in _STATUSES.items():
        if status in counts:
            pieces += [", " if len(pieces) > 1 else ": ", (f"{counts[status]:,} {name}", style)]
    audited = " Every price passed its audit." if summary["welfare"].notna().any() else ""
    yield line(*pieces, f".{audited}")


def _some(frame: pd.DataFrame, which: str) -> tuple[pd.DataFrame, str]:
    """A short table whole, or the head of a long one with words that say so."""
    if len(frame) <= MOST_ROWS:
        return frame, ""
    return frame.head(SUMMARY_ROWS), f"the {SUMMARY_ROWS} {which} of {len(frame):,}"


def _unpriced(study: Study, summary: pd.DataFrame) -> Parts:
    # A slip or a failure needs the user more than a proof of infeasibility does.
    ordered = summary.sort_values("status", key=lambda s: s == "infeasible", kind="stable")
    shown, detail = _some(ordered, "first")
    diagnosis = study.diagnosis
    yield title("Without prices", detail)
    for name, status, message in zip(shown.index, shown["status"], shown["message"], strict=True):
        rows = diagnosis.loc[diagnosis["scenario"] == name, ["table", "id", "limit"]]
        limits = words.listed(words.limit_of(*row) for row in causes(rows.to_numpy()))
        why = [f"In conflict: {limits}."] * bool(limits) + [message]
        yield line((name, "bold"), f" ({status}) {' '.join(why)}", lead="  ")


def _scenarios(study: Study, summary: pd.DataFrame) -> Parts:
    if len(summary) > MOST_ROWS or study.kind in ("sweep", "outages"):
        summary = views.in_order(study, summary)
    shown, detail = _some(summary, "lowest in welfare")
    if cells := views.swept_cells(study):
        rows = np.unique(np.linspace(0, len(summary) - 1, MOST_ROWS).round().astype(int))
        shown, detail = summary.iloc[rows], f"of {'; '.join(cells)}"
        detail += f", {len(rows)} of {len(summary):,}" * (len(rows) < len(summary))
    money, price = study.units["money"], study.units["price"]
    sums = words.Digits.to_suit(shown["welfare"], significant=6)
    prices = words.Digits.to_suit(shown["price_max"])
    yield title("Scenarios", detail)
    yield TextTable(
        texts("Scenario", shown.index),
        numbers(f"Welfare\n{money}", map(sums, shown["welfare"])),
        numbers("Gap", ("" if np.isnan(gap) else words.percent(gap) for gap in shown["gap"])),
        numbers(f"Balance\n{money}", map(sums, shown["balance"] + shown["power_balance"])),
        *(
            numbers(f"{name} price\n{price}", map(prices, shown[column]))
            for name, column in (("Lowest", "price_min"), ("Highest", "price_max"))
            if shown[column].notna().any()
        ),
        *_dearest_power(study, shown.index),
    )


def _dearest_power(study: Study, names: pd.Index[str]) -> list[TextColumn]:
    if "electricity_price" not in study.units:
        return []
    highest = study.bus_prices["price"].groupby(level=0).max().reindex(names)
    header = f"Dearest power\n{study.units['electricity_price']}"
    return [numbers(header, map(words.Digits.to_suit(highest), highest))]


def _spread(study: Study) -> Parts:
    spread = study.spread.dropna(subset="median")
    if spread.empty:
        return
    if len(spread) > MOST_ROWS:
        spread = spread.iloc[(spread["min"] - spread["max"]).to_numpy().argsort(kind="stable")]
    shown, detail = _some(spread, "most spread")
    digits, unit = words.Digits.to_suit(shown["median"]), study.units["price"]
    headings = {"Lowest": "min", "Median": "median", "Highest": "max"}
    yield title("Prices", detail)
    yield TextTable(
        texts("Node", shown.index),
        *(numbers(f"{name}\n{unit}", map(digits, shown[key])) for name, key in headings.items()),
        texts("Highest in", shown["max_scenario"]),
        texts(
            "Not unique in", (words.counted(n, "scenario") * bool(n) for n in shown["not_unique"])
        ),
    )


def _binding(study: Study) -> Parts:
    shown, detail = _some(study.binding, "with most rent")
    if shown.empty:
        return
    limits = shown[["table", "id", "limit"]].to_numpy()
    digits = words.Digits.to_suit(shown["rent_mean"])
    yield title("Binding limits", detail)
    yield TextTable(
        texts("Limit", (words.limit_name(*row) for row in limits)),
        numbers("Scenarios", (f"{count:,}" for count in shown["scenarios"])),
        numbers(f"Mean rent\n{study.units['money']}", map(digits, shown["rent_mean"])),
    )
