"""From an outcome's arrays to the tables that users see: their rows, their order, their units."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.schema import ARC_TABLES
from gaslmp.elements import ELEMENTS
from gaslmp.elements.element import Sales
from gaslmp.elements.hub_weights import HubWeights
from gaslmp.result import contingency_tables, layout
from gaslmp.result.gas_sizes import measure_of
from gaslmp.result.limit_units import limit_units
from gaslmp.result.measures import Measures, rounded
from gaslmp.result.origins import origin_columns
from gaslmp.result.outcome import Attribution, Cause, Conflict, Limit, Outcome
from gaslmp.tables.column import IN_ROW_UNIT, PER_ROW_UNIT, TEXT
from gaslmp.tables.resolved import Floats, Indices, Resolved, Table

Columns = dict[str, NDArray[Any]]


def tabulate(name: str, case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    """A table's columns in the user's units. Those that follow the steps also have `step`."""
    wanted = layout.columns(name, case.horizon.intraday)
    if name in _IN_ROW_UNITS:
        raw = _IN_ROW_UNITS[name](case, outcome, measures)
    elif not outcome.tables or (name in ELEMENTS and not len(case[name])):
        raw = {}
    else:
        raw = _DERIVED[name](case, outcome) if name in _DERIVED else _element(name, case, outcome)
    step = raw.get("step", np.zeros(0, dtype=np.intp))
    if "time" in wanted:
        raw["time"] = texts(start.isoformat() for start in case.horizon.starts)[step]
    columns = {
        column: _published(raw.get(column, np.zeros(0)), holds, measures)
        for column, holds in wanted.items()
    }
    return {**columns, "step": step}


def price_columns(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    """The nodes' `price` with its keys and `step`, for which nothing need be explained."""
    nodes, horizon = case["nodes"], case.horizon
    prices = outcome.tables["nodes"]["price"] if outcome.tables else np.zeros((0, len(nodes)))
    own: Columns = {"step": np.arange(len(prices))[:, None], "id": nodes.ids, "price": prices}
    own = {key: in_input_order(cells, nodes.input_order, len(prices)) for key, cells in own.items()}
    if horizon.intraday:
        own["time"] = texts(start.isoformat() for start in horizon.starts)[own["step"]]
    return own | {"price": measures.publish(own["price"], "price")}


def texts(values: Iterable[str]) -> NDArray[Any]:
    return np.array(list(values), dtype=object)


def in_input_order(values: NDArray[Any], order: Indices, steps: int) -> NDArray[Any]:
    """An array of shape (steps, rows), or (rows,), as one column: step by step."""
    return np.broadcast_to(values, (steps, len(order)))[:, order].ravel()


def point_order(case: Resolved, pipe: Indices) -> Indices:
    return np.argsort(np.argsort(case["pipes"].input_order)[pipe], kind="stable")


def sorted_limits(case: Resolved, limits: Sequence[Limit]) -> list[Limit]:
    """By step, then as the case lists its tables and their rows."""
    places: dict[tuple[str, str], int] = {}
    for name in (name for name in ELEMENTS if any(row.table == name for row in limits)):
        ids = case[name].ids[case[name].input_order]
        places |= {(name, id): place for place, id in enumerate(ids, len(places))}
    return sorted(
        limits, key=lambda row: (row.step, places.get((row.table, row.id), len(places)), row.limit)
    )


def sales_by_table(case: Resolved, outcome: Outcome) -> dict[str, Sales]:
    """Of each table that has traders. Orders are the last element, and so come first."""
    filled = [name for name in reversed([*ELEMENTS]) if len(case[name])]
    sales = {name: ELEMENTS[name].sales(case, outcome.tables[name]) for name in filled}
    return {name: each for name, each in sales.items() if each}


def _published(values: NDArray[Any], holds: str, measures: Measures) -> NDArray[Any]:
    if holds == TEXT:
        return values.astype(object)
    if holds in (IN_ROW_UNIT, PER_ROW_UNIT):
        return rounded(values)
    return measures.publish(values.astype(float), holds)


def _element(name: str, case: Resolved, outcome: Outcome) -> Columns:
    table, steps = case[name], case.horizon.steps
    columns: Columns = dict.fromkeys(layout.optional_columns(name), np.array([np.nan]))
    columns |= {each.name: texts([""]) for each in layout.TABLES[name] if each.holds == TEXT}
    columns |= {"id": table.ids, "step": np.arange(steps)[:, None], **outcome.tables[name]}
    columns |= ELEMENTS[name].labels(case, outcome.tables[name])
    return {key: in_input_order(cells, table.input_order, steps) for key, cells in columns.items()}


def participant_sums(case: Resolved, outcome: Outcome) -> Columns:
    traders = sales_by_table(case, outcome)
    if not traders:
        return {}
    names = np.concatenate([case[name]["participant"] for name in traders])
    stated = (case[name]["participant"][case[name].input_order] for name in traders)
    rows = {name: row for row, name in enumerate(dict.fromkeys(np.concatenate(list(stated))))}
    owner = np.array([rows[name] for name in names])
    figures = [np.broadcast_arrays(*each) for each in traders.values()]
    mass, price, surplus, energy, power_price = np.concatenate(figures, 2)
    bought, sold, taken, given = np.maximum([-mass, mass, -energy, energy], 0.0)
    sums = {"bought": bought, "sold": sold, "power_bought": taken, "power_sold": given}
    moving = np.nan_to_num(
        np.hstack(
            [outcome.tables[k].get("redispatch_payment", 0 * v.mass) for k, v in traders.items()]
        )
    )
    sums["paid"] = bought * price + taken * power_price + np.maximum(-moving, 0.0)
    sums["received"] = sold * price + given * power_price + np.maximum(moving, 0.0)
    states = case.horizon.states
    cell = (owner + len(rows) * case.horizon.state[:, None]).ravel()
    return {"id": np.tile(texts(rows), states), "step": np.repeat(np.arange(states), len(rows))} | {
        column: np.bincount(cell, values.ravel())
        for column, values in (sums | {"surplus": surplus}).items()
    }


def hub_prices(case: Resolved, outcome: Outcome) -> Columns:
    if not len(case["hubs"]):
        return {}
    weights, nodes, steps = (
        HubWeights(case, outcome.tables),
        outcome.tables["nodes"],
        case.horizon.steps,
    )
    figures = [each.name for each in layout.TABLES["hubs"] if each.holds == "price"]
    columns = {name: weights.mean(nodes[name]) for name in figures}
    columns |= {
        "id": texts(weights.names),
        "step": np.arange(steps)[:, None],
        "volume": weights.volume,
    }
    order = np.arange(len(weights.names))
    return {key: in_input_order(cells, order, steps) for key, cells in columns.items()}


def _other_dispatches(case: Resolved, outcome: Outcome) -> Columns:
    welfare = rounded(np.array(outcome.other_welfares, dtype=float))
    # From the figures as they are saved, so that a saved result gives the same difference.
    return {"welfare": welfare, "welfare_loss": rounded(np.array(outcome.welfare or 0.0)) - welfare}


def _mode_changes(case: Resolved, outcome: Outcome) -> Columns:
    columns = _fields(outcome.mode_changes, "table", "id", "mode_before", "mode", "change", "gain")
    return columns | {"step": np.array([row.step for row in outcome.mode_changes], dtype=np.intp)}


def _fields(rows: Sequence[Any], *names: str) -> Columns:
    return {name: texts(getattr(row, name) for row in rows) for name in names}


def _cause_columns(causes: Sequence[Cause]) -> Columns:
    return _fields(causes, "table", "id", "limit", "component")


def _causes(case: Resolved, outcome: Outcome) -> Columns:
    return _attributed(outcome.attribution, case["nodes"], "node")


def _bus_causes(case: Resolved, outcome: Outcome) -> Columns:
    return _attributed(outcome.bus_attribution, case["buses"], "bus")


def _attributed(attribution: Attribution, nodes: Table, noun: str) -> Columns:
    amounts = attribution.amounts
    if not amounts:
        return {}
    step, node, cause = (amounts[name].astype(np.intp) for name in ("step", "node", "cause"))
    size = rounded(np.abs(amounts["amount"]).astype(float))
    order = np.lexsort((-size, np.argsort(nodes.input_order)[node], step))
    named = {key: cells[cause] for key, cells in _cause_columns(attribution.causes).items()}
    columns = {"step": step, noun: nodes.ids[node], "amount": amounts["amount"], **named}
    return {key: cells[order] for key, cells in columns.items()}


def _falling_prices(case: Resolved, outcome: Outcome) -> Columns:
    pipes, unknown = case["pipes"], Cause("", "", "", "")
    place = {id: row for row, id in enumerate(pipes.ids[pipes.input_order])}
    falls = sorted(outcome.falling_prices, key=lambda fall: (fall.step, place[fall.pipe]))
    pairs = [(fall, cause) for fall in falls for cause in fall.causes or (unknown,)]
    return {
        "step": np.array([fall.step for fall, _ in pairs], dtype=np.intp),
        "pipe": texts(fall.pipe for fall, _ in pairs),
        **_cause_columns([cause for _, cause in pairs]),
    }


def _segments(case: Resolved, outcome: Outcome) -> Columns:
    if not outcome.points:
        return {}
    steps, pipe = case.horizon.steps, outcome.points["pipe"]
    columns = {**outcome.points, "pipe": case["pipes"].ids[pipe], "step": np.arange(steps)[:, None]}
    order = point_order(case, pipe)
    return {key: in_input_order(cells, order, steps) for key, cells in columns.items()}


def _substeps(case: Resolved, outcome: Outcome) -> Columns:
    if outcome.substeps is None:
        return {}
    fine, parts = case.in_substeps(), []
    starts = texts(start.isoformat() for start in fine.horizon.starts)[:, None]
    tables, orders = dict(outcome.substeps.tables), case["orders"]
    rows = {name: case[name].input_order for name in ("nodes", *ARC_TABLES) if len(case[name])}
    if "orders" in tables:
        tables["orders"] = {"flow": tables["orders"]["quantity"]}
        rows["orders"] = orders.input_order[~orders["ratable"][orders.input_order]]
    for name, order in rows.items():
        own = {"table": texts([name]), "id": case[name].ids, "start": starts}
        own |= {"step": fine.market_step[:, None], "order": np.arange(len(starts))[:, None]}
        for column in ("pressure", "flow", "ratio", "power", "fuel", "price"):
            own[column] = tables[name].get(column, np.array([np.nan]))
        shape = len(starts), len(case[name])
        parts.append({key: np.broadcast_to(own[key], shape)[:, order].ravel() for key in own})
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    order = np.argsort(columns["order"], kind="stable")
    return {key: cells[order] for key, cells in columns.items()}


def _of_limits(
    case: Resolved, rows: Sequence[Limit | Conflict], measures: Measures
) -> tuple[Columns, Floats, Floats]:
    """The columns that say which limit a row is about, and the zero and size of its unit in SI."""
    names, origin, size = limit_units(case, measures, ((e.table, e.id, e.limit) for e in rows))
    return (
        {
            **_fields(rows, "table", "id", "limit"),
            "step": np.array([row.step for row in rows], dtype=np.intp),
            "value": (np.array([row.value for row in rows]) - origin) / size,
            "unit": texts(names),
        },
        origin,
        size,
    )


def _limits(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    limits = sorted_limits(case, outcome.limits)
    columns, _, size = _of_limits(case, limits, measures)
    return columns | {
        **_fields(limits, "side"),
        "shadow_price": np.array([limit.shadow_price for limit in limits]) * size,
        "rent": np.array([limit.rent for limit in limits]),
    }


def _diagnosis(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    rows = outcome.diagnosis
    columns, origin, size = _of_limits(case, rows, measures)
    return columns | {
        "shortfall": np.array([row.shortfall for row in rows]) / size,
        "conflict": np.array([row.conflict for row in rows]),
        "remedy": (np.array([row.remedy for row in rows]) - origin) / size,
    }


def _mixtures(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    """Shares are those at the end of each step, and prices the means over it."""
    if (gases := case.gases) is None or not outcome.mixtures:
        return {}
    fine, nodes, own = case.in_substeps(), case["nodes"], outcome.mixtures
    share = gases.by_mass(own["share"][fine.first_substep + fine.substep_counts - 1, : len(nodes)])
    price = own["price"][:, : len(nodes)] * fine.share_of_step[..., None]
    prices = {name: own[name] for name in ("price_low", "price_high")}
    prices["price"] = np.add.reduceat(price, fine.first_substep)
    is_wet = ~np.isnan(outcome.tables["nodes"]["hydrogen"][:, nodes.input_order, None])
    step, row, gas = np.nonzero(np.broadcast_to(is_wet, share.shape))
    node, size = nodes.input_order[row], gases.measures[measure_of(measures.system, "price"), gas]
    columns = {"node": nodes.ids[node], "gas": gases.ids[gas], "share": share[step, node, gas]}
    return columns | {"step": step} | {k: v[step, node, gas] / size for k, v in prices.items()}


_IN_ROW_UNITS = {
    "mixtures": _mixtures,
    "limits": _limits,
    "diagnosis": _diagnosis,
    "contingencies": contingency_tables.contingencies,
    "redispatch": contingency_tables.redispatch,
}
_DERIVED: Mapping[str, Callable[[Resolved, Outcome], Columns]] = {
    "participants": participant_sums,
    "hubs": hub_prices,
    "origins": origin_columns,
    "causes": _causes,
    "falling_prices": _falling_prices,
    "segments": _segments,
    "bus_causes": _bus_causes,
    "substeps": _substeps,
    "other_dispatches": _other_dispatches,
    "mode_changes": _mode_changes,
}
