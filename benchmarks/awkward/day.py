"""The features of an awkward intraday market: its steps, its initial state and its series."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from random import Random
from typing import Any

from benchmarks.awkward import grid, operation
from benchmarks.awkward.draft import Draft, Row, rounded, unit
from gaslmp.elements import ELEMENTS

_START = datetime(2026, 1, 15, 6)
# Within each, a value may not be above a later one.
_ORDERED = (
    ("p_min", "p_fixed", "p_max"),
    ("flow_min", "flow_max"),
    ("ratio_min", "ratio_max"),
    ("dp_min", "dp_max"),
    ("min", "max"),
    ("total_min", "total_max"),
    ("level_min", "capacity"),
    ("injection_max_full", "injection_max"),
    ("withdrawal_max_empty", "withdrawal_max"),
)


def horizon(draft: Draft, rng: Random) -> None:
    in_four = 2 if draft.seed >= grid.FIRST_SEED else 3 if draft.seed >= operation.FIRST_SEED else 1
    if draft.seed % 4 < 4 - in_four:
        return
    draft.steps, hours = rng.choice([2, 2, 3, 3, 4]), rng.choice([0.25, 1, 1, 2, 6, 12])
    draft.settings |= {"step": hours, "horizon": hours * draft.steps}
    draft.settings["segment_length"] = 1000 * rng.choice([50, 100, 100])
    if rng.random() < 0.3:
        draft.settings["gas_day_start"] = f"{_time(draft, rng.randrange(draft.steps)):%H:%M}"


def initial_state(draft: Draft, rng: Random) -> None:
    if not draft.steps or rng.random() < 0.5:
        return
    for node in draft.rows["nodes"]:
        usual: float = min(max(rng.choice([50, 50, 50, 45, 55]), node.get("p_min", 0)), 60)
        node["p_initial"] = node.get("p_fixed", min(usual, node.get("p_max", usual)))
    for pipe in draft.some(rng, 0.25, "pipes"):
        state = {"position": rng.choice([0, 0.5, 1]), "pressure": rng.choice([45, 50, 55])}
        draft.rows["pipe_states"].append({"pipe": pipe["id"], **state})
    if rng.random() < 0.4:
        volume = sum(math.pi / 4 * p["diameter"] ** 2 * p["length"] for p in draft.rows["pipes"])
        density = rng.choice([0, 30, 35, 40])
        draft.settings["linepack_target"] = rounded(volume * density, 2)


def price_series(draft: Draft, rng: Random) -> None:
    """The first order's price has a row in every step, which also sets the horizon's start."""
    if not draft.steps:
        return
    first, *others = draft.rows["orders"]
    for order in (first, *(order for order in others if rng.random() < 0.5)):
        column = "price" if "price" in order else "electricity_price"
        for step in range(draft.steps):
            _change(draft, step, "orders", order, column, order[column] * rng.choice([0.5, 1, 2]))
    if price := draft.settings.get("electricity_price"):
        _change(draft, rng.randrange(draft.steps), "settings", {}, "electricity_price", 2 * price)


def limit_series(draft: Draft, rng: Random) -> None:
    """One stated number of a row changes, in a way that keeps the row's limits in order."""
    for table, element in ELEMENTS.items() if draft.steps else ():
        columns = element.columns
        for row in draft.some(rng, 0.3, table):
            stated = [name for name in row if name in columns and columns[name].varies]
            names = [name for name in stated if name not in ("in_service", "price")]
            if not names:
                continue
            name, step = rng.choice(names), rng.randrange(1, draft.steps)
            factors = [0.9, 1.1] if name.startswith(("p_", "ratio")) else [0, 0.5, 0.5, 2]
            value, column = rounded(row[name] * rng.choice(factors)), columns[name]
            valid = column.least <= value <= column.most and (value > 0 or not column.positive)
            # No drag would join unlimited orders, and a total changes only with the gas day.
            valid &= name != "drag" or value > 0
            valid &= name != "slope" or value > 0 or "max" in row
            valid &= not name.startswith("total") or _starts_a_period(draft, step, row)
            if valid and _is_in_order(row | {name: value}):
                _change(draft, step, table, row, name, value)


def outages(draft: Draft, rng: Random) -> None:
    if not draft.steps or rng.random() < 0.7:
        return
    for table in ELEMENTS:
        for row in draft.some(rng, 0.05 if table == "nodes" else 0.2, table):
            step = rng.randrange(draft.steps)
            _change(draft, step, table, row, "in_service", "no")
            if step + 1 < draft.steps:
                _change(draft, step + 1, table, row, "in_service", "yes")


def _time(draft: Draft, step: int) -> datetime:
    return _START + timedelta(hours=step * draft.settings["step"])


def _starts_a_period(draft: Draft, step: int, order: Row) -> bool:
    opening: str = draft.settings.get("gas_day_start", f"{_START:%H:%M}")
    is_daily = order.get("total_period", "gas_day") == "gas_day"
    return is_daily and f"{_time(draft, step):%H:%M}" == opening


def _is_in_order(row: Row) -> bool:
    stated = ([row[name] for name in names if name in row] for names in _ORDERED)
    return all(values == sorted(values) for values in stated)


def _change(draft: Draft, step: int, table: str, row: Row, column: str, value: Any) -> None:
    cell = {"time": _time(draft, step).isoformat(), "table": table, "id": row.get("id")}
    cell |= {"column": column}
    series = draft.rows["series"]
    if not any(cell.items() <= other.items() for other in series):
        series.append(cell | {"value": value, "unit": unit(table, column)})
