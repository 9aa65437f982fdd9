"""The kind `sensitivity`: its tables, their check against a second clearing, and its report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from gaslmp.api.saved_answers import DerivedAnswer, Total, answer_files
from gaslmp.planning.answers import table_of
from gaslmp.planning.sensitivity import report
from gaslmp.planning.sensitivity.inputs import Input
from gaslmp.planning.sensitivity.slopes import Side
from gaslmp.report.contents import Report
from gaslmp.result.audit_report import Check
from gaslmp.result.document import Document
from gaslmp.result.measures import rounded
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.tables.column import IN_ROW_UNIT, PER_ROW_UNIT, TEXT, ResultColumn
from gaslmp.tables.resolved import Floats

_SAME_SLOPE = 1e-4
"""Two sides that differ by a smaller share of the largest slope are one."""
_NUDGE, _TOLERANCE = 1e-3, 0.02
_NOISE = 1e-7
"""The share of a price, and a hundred times that of welfare, to which a clearing is exact."""

_INPUT = ResultColumn("input", TEXT, "The cell, as `TABLE.ID.COLUMN`")
_SIDES = (
    ResultColumn("slope_below", PER_ROW_UNIT, "The slope as the cell falls; null if there is none"),
    ResultColumn("slope_above", PER_ROW_UNIT, "The slope as it rises"),
)
TABLES = {
    "inputs": (
        _INPUT,
        ResultColumn("value", IN_ROW_UNIT, "In `unit`. If a series sets it, its mean"),
        ResultColumn("unit", TEXT, "That in which the case states the cell"),
        ResultColumn("welfare_slope", PER_ROW_UNIT, "Welfare for each `unit`; null at a kink"),
        *_SIDES,
        ResultColumn("valid_from", IN_ROW_UNIT, "The same limits bind down to here; null: no end"),
        ResultColumn("valid_to", IN_ROW_UNIT, "And up to here"),
        ResultColumn("worth", "money", "The slope above, times 1% of the value"),
        ResultColumn("detail", TEXT, "`full`, or `welfare` if it has no range and no prices"),
    ),
    "prices": (
        _INPUT,
        ResultColumn("node", TEXT, "The node, unless it is a bus"),
        ResultColumn("bus", TEXT, "The bus"),
        ResultColumn(
            "slope", PER_ROW_UNIT, "Its price for each `unit` of the cell; null at a kink"
        ),
        *_SIDES,
    ),
}


def tabulated(
    market: ResultTables,
    sides: Mapping[Input, Sequence[Side | None]],
    unit_slopes: Mapping[Input, float],
) -> dict[str, ResultTable]:
    rows, parts = [], []
    for cell, own in sides.items():
        slope, below, above = _merged([None if it is None else np.array(it.welfare) for it in own])
        ends = (cell.value if it is None else it.end for it in own)
        is_full = any(it and it.prices is not None and not np.isnan(it.end) for it in own)
        rows.append(
            {"input": cell.name, "value": cell.value, "unit": cell.unit, "welfare_slope": slope}
            | {"slope_below": below, "slope_above": above, "worth": above * cell.value / 100}
            | dict(zip(("valid_from", "valid_to"), ends, strict=True))
            | {"detail": "full" if is_full else "welfare"}
        )
        if is_full:
            slopes = [it and _published(market, it, unit_slopes.get(cell, 0.0)) for it in own]
            parts.append((cell.name, _merged(slopes)))
    return {"inputs": _inputs(market, rows), "prices": _prices(market, parts)}


def _inputs(market: ResultTables, rows: Sequence[Mapping[str, Any]]) -> ResultTable:
    money = market.measures.name("money")
    return table_of(TABLES["inputs"], rows, {"money": money, PER_ROW_UNIT: f"{money} per unit"})


def _merged(sides: Sequence[Floats | None]) -> list[Floats]:
    """The slope where the sides that exist agree, and then each side's."""
    known = [each for each in sides if each is not None] or [np.array(np.nan)]
    size = np.nan_to_num(np.abs(known)).max(initial=0.0)
    agrees = np.abs(known[0] - known[-1]) <= _SAME_SLOPE * size
    slope = np.where(agrees, (known[0] + known[-1]) / 2, np.nan)
    return [slope, *(np.nan * slope if it is None else np.where(agrees, slope, it) for it in sides)]


def _published(market: ResultTables, side: Side, unit_slope: float) -> Floats:
    """By step, of the nodes and then the buses, in the case's order and the result's units."""
    nodes, buses, system = (
        market.resolved["nodes"],
        market.resolved["buses"],
        market.measures.system,
    )
    if side.prices is None:
        return np.full((market.resolved.horizon.steps, len(nodes) + len(buses)), np.nan)
    gas = side.prices[:, : len(nodes)] + unit_slope * market.outcome.tables["nodes"]["price"]
    power = system.from_si(side.prices[:, len(nodes) :], "electricity_price")
    return np.hstack(
        [system.from_si(gas, "price")[:, nodes.input_order], power[:, buses.input_order]]
    )


def _prices(market: ResultTables, parts: Sequence[tuple[str, Sequence[Floats]]]) -> ResultTable:
    case, count = market.resolved, len(parts)
    nodes, buses = (case[name].ids[case[name].input_order] for name in ("nodes", "buses"))
    places = len(nodes) + len(buses)
    step = np.tile(np.repeat(np.arange(case.horizon.steps), places), count)
    times = np.array([start.isoformat() for start in case.horizon.starts], object)
    columns = {"time": times[step]} if market.intraday else {}
    columns |= {
        "input": np.repeat(
            np.array([name for name, _ in parts], object), places * case.horizon.steps
        ),
        "node": np.tile(np.append(nodes, buses * 0), case.horizon.steps * count),
        "bus": np.tile(np.append(nodes * 0, buses), case.horizon.steps * count),
    }
    for k, column in enumerate(("slope", "slope_below", "slope_above")):
        columns[column] = rounded(np.array([slopes[k] for _, slopes in parts], float).ravel())
    traded = [
        market.units[name]
        for name, ids in (("price", nodes), ("electricity_price", buses))
        if len(ids)
    ]
    unit = f"{' or '.join(dict.fromkeys(traded))} per unit"
    return ResultTable(columns, dict.fromkeys(("slope", "slope_below", "slope_above"), unit), step)


def nudges(inputs: ResultTable, sizes: Mapping[str, float]) -> dict[str, float]:
    """Small moves of the cells whose slopes add up, or else of the first that can rise."""
    room = np.where(np.isnan(inputs["valid_to"]), np.inf, inputs["valid_to"] - inputs["value"])
    can_rise = (inputs["detail"] == "full") & ~np.isnan(inputs["slope_above"]) & (room > 0)
    rows = np.flatnonzero(can_rise & (inputs["slope_below"] == inputs["slope_above"]))
    rows = rows if len(rows) else np.flatnonzero(can_rise)[:1]
    shares = np.random.default_rng(0).uniform(0.5, 1.0, len(rows))
    return {
        inputs["input"][row]: float(
            share * min(_NUDGE * sizes[inputs["input"][row]], 0.5 * room[row]) / len(rows)
        )
        for row, share in zip(rows, shares, strict=True)
    }


class SavedSensitivity(DerivedAnswer):
    files = answer_files("sensitivity", TABLES, report.SUBJECT)

    def __init__(
        self,
        results: Mapping[str, ResultTables],
        asked: Mapping[str, Any],
        tables: Mapping[str, ResultTable],
    ) -> None:
        super().__init__(results, asked)
        self._tables = tables

    @classmethod
    def restored(cls, results: Mapping[str, ResultTables], document: Document) -> Self:
        market, inputs = results["market"], _inputs(results["market"], document["inputs"])
        names = inputs["input"][inputs["detail"] == "full"]
        slopes = [
            [row[key] for row in document["prices"]]
            for key in ("slope", "slope_below", "slope_above")
        ]
        by_input = (
            np.array(slopes, float)
            .reshape(3, len(names), len(slopes[0]) // max(len(names), 1))
            .swapaxes(0, 1)
        )
        prices = _prices(market, list(zip(names, map(list, by_input), strict=True)))
        return cls(results, document["asked"], {"inputs": inputs, "prices": prices})

    def totals(self) -> dict[str, Total]:
        market = self.results["market"]
        status = (
            market.outcome.status
            if len(self._tables["inputs"]) or not market.has_prices or self.asked["is_ranking"]
            else "failed"
        )
        welfare = Total(market.total("welfare"), market.measures.name("money"))
        return {"status": Total(status), "welfare": welfare}

    def tables(self) -> Mapping[str, ResultTable]:
        return self._tables

    def checks(self) -> Iterator[Check]:
        """The second clearing differs from the first by what the slopes say."""
        if not (moves := self.asked["nudges"]):
            return
        pair = self.results["market"], self.results["nudged"]
        for name, figures in (
            ("inputs", [np.array([each.total("welfare")]) for each in pair]),
            ("prices", list(map(_all_prices, pair))),
        ):
            table, (before, after) = self._tables[name], figures
            parts = np.array(
                [table["slope_above"][table["input"] == k] * v for k, v in moves.items()]
            )
            size = np.abs(before) + np.nanmedian(np.abs(np.append(before, 0.0)))
            allowed = _TOLERANCE * np.abs(parts).sum(axis=0) + _NOISE * size * (
                0.01 if name == "inputs" else 1
            )
            error = np.nan_to_num(np.abs(after - before - parts.sum(axis=0)) / allowed)
            where = (
                "welfare"
                if name == "inputs"
                else f"the price in row {error.argmax() + 1} of each input"
            )
            yield Check("slopes against a second clearing", float(error.max()), 1.0, where)

    def report(self) -> Report:
        return report.report(self.results["market"], self._tables, self.asked)


def _all_prices(results: ResultTables) -> Floats:
    steps = results.resolved.horizon.steps
    return np.hstack(
        [
            results.table(name)["price"].reshape(steps, len(results.resolved[name]))
            for name in ("nodes", "buses")
        ]
    ).ravel()
