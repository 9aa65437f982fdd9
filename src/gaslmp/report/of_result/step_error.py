"""How far an intraday market's prices may be from those of exact physics, in words."""

from __future__ import annotations

import math

from gaslmp.report import words
from gaslmp.result.price_errors import NOTABLE_ERROR
from gaslmp.result.result_tables import ResultTables, Row

_ADVICE = f"--accuracy {NOTABLE_ERROR:g} refines them."


def is_notable(results: ResultTables) -> bool:
    return (results.total("step_error") or 0.0) > NOTABLE_ERROR


def summary(results: ResultTables) -> str:
    """For the verdict. Empty where there are no steps of physics to be off by."""
    if not (results.intraday and len(results.resolved["pipes"])):
        return ""
    if (error := results.total("step_error")) is None:
        return "The error of its steps and segments was not measured."
    effect = f"move prices by up to about {words.percent(error)}" if error else "move no price"
    return f"Finer steps and segments would {effect}.{f' {_ADVICE}' * is_notable(results)}"


def remark(results: ResultTables, place: Row, digits: words.Digits, unit: str) -> str:
    """What is said of one node or bus in one step, given its row with its `error_share`."""
    if math.isnan(error := place.get("price_error", math.nan)):
        return "" if math.isnan(place["price"]) else summary(results)
    if not len(results.resolved["pipes"]):
        return ""
    if error < digits.least:
        return "Finer steps and segments would not move it."
    share = place["error_share"]
    amount = f"{digits(error)} {unit} ({words.percent(share)})"
    advice = f" {_ADVICE}" * (share > NOTABLE_ERROR)
    return f"Finer steps and segments would move it by about {amount}.{advice}"
