"""What changed from one result to another, as tables in the first one's units."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.schema import ARC_TABLES
from gaslmp.result.layout import GRID_UNITS, UNITS
from gaslmp.result.measures import rounded
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.tabulation import texts
from gaslmp.support.errors import CaseError, Problem, Unreadable
from gaslmp.tables.column import IN_ROW_UNIT, PER_ROW_UNIT, TEXT, ResultColumn, since
from gaslmp.tables.resolved import Floats
from gaslmp.tables.units import same_currency

TOTALS = (
    *("welfare_change", "welfare_change_low", "welfare_change_high"),
    *("surplus_change", "balance_change", "gap_value_a", "gap_value_b"),
    *("welfare_change_held", "welfare_change_modes"),
)
_PARTS = ("_change_held", "_change_modes")
_SPLIT = {"nodes": "price", "buses": "price", "participants": "surplus"}
_SAME = 1e-9
"""A change is given as 0 if it is below this share of its column's largest figure in that unit."""


def _sides(name: str, holds: str, help: str) -> tuple[ResultColumn, ...]:
    both = (
        ResultColumn(f"{name}_a", holds, f"{help}, in A"),
        ResultColumn(f"{name}_b", holds, "The same, in B"),
    )
    return both if holds == TEXT else (*both, ResultColumn(f"{name}_change", holds, "B less A"))


def _parts(name: str, holds: str) -> tuple[ResultColumn, ...]:
    return since(
        4,
        ResultColumn(f"{name}_change_held", holds, "What B's inputs did, with A's modes held"),
        ResultColumn(f"{name}_change_modes", holds, "The rest: what the change of modes did"),
    )


_ID = ResultColumn("id", TEXT, "As in the cases")
_TABLE = ResultColumn("table", TEXT, "The table of the element")
_UNIT = ResultColumn("unit", TEXT, "The unit of this row")
_FIRM = ResultColumn(
    "firmness",
    TEXT,
    "`within range`, `within error` or `within spread`, if those of the two prices overlap",
)
TABLES: Mapping[str, tuple[ResultColumn, ...]] = {
    "nodes": (
        _ID,
        *_sides("price", "price", "Its price"),
        _FIRM,
        *_sides("pressure", "pressure", "Its pressure"),
        *_parts("price", "price"),
    ),
    "buses": (
        _ID,
        *_sides("price", "electricity_price", "Its price"),
        _FIRM,
        *_parts("price", "electricity_price"),
    ),
    "participants": (
        _ID,
        *_sides("surplus", "money", "Its surplus"),
        *_sides("bought", "mass", "The gas that it buys"),
        *_sides("sold", "mass", "The gas that it sells"),
        *_parts("surplus", "money"),
        *since(4, *_sides("power_bought", "energy", "The power that it buys")),
        *since(4, *_sides("power_sold", "energy", "The power that it sells")),
    ),
    "flows": (
        _TABLE,
        _ID,
        *_sides("flow", IN_ROW_UNIT, "The flow through an arc or a line"),
        _UNIT,
    ),
    "modes": (_TABLE, _ID, *_sides("mode", TEXT, "Its mode")),
    "limits": (
        _TABLE,
        _ID,
        ResultColumn("limit", TEXT, "The column that sets it"),
        ResultColumn("binds", TEXT, "The result in which it binds: `a`, `b` or `both`"),
        *_sides("shadow_price", PER_ROW_UNIT, "Its shadow price, summed over the steps"),
        *_sides("rent", "money", "Its rent, summed over the steps"),
        _UNIT,
    ),
}


@dataclass(frozen=True, eq=False)
class Differences:
    """The package's own view of a comparison. `b` is in the units of `a`."""

    a: ResultTables
    b: ResultTables
    held: ResultTables | None = None
    """B's case cleared with A's modes, if that gave prices."""

    @property
    def has_prices(self) -> bool:
        return self.a.has_prices and self.b.has_prices

    @cached_property
    def tables(self) -> dict[str, ResultTable]:
        return {name: self._table(name) for name in TABLES}

    @cached_property
    def totals(self) -> dict[str, float | None]:
        """The change in welfare, its range given both bounds, its parts, and both gaps."""
        if not self.a.settlement or not self.b.settlement:
            return dict.fromkeys(TOTALS)
        (first, second), (first_bound, second_bound) = (
            np.array([self.a.total(name), self.b.total(name)], dtype=float)
            for name in ("welfare", "bound")
        )
        before, after = (
            each.balance + each.power_balance for each in (self.a.settlement, self.b.settlement)
        )
        surplus = self.tables["participants"]["surplus_change"].sum()
        between = np.nan if self.held is None else self.held.total("welfare") or 0.0
        figures = (
            second - first,
            second - first_bound,
            second_bound - first,
            surplus,
            after - before,
            first_bound - first,
            second_bound - second,
            between - first,
            second - between,
        )
        noise = 1e-11 * max(abs(first), abs(second))
        values = rounded(np.where(np.abs(figures) < noise, 0.0, figures)).tolist()
        return {k: None if v != v else v for k, v in zip(TOTALS, values, strict=True)}

    def _table(self, name: str) -> ResultTable:
        make, missing = _ROWS[name]
        first, second = (dict(make(each)) if self.has_prices else {} for each in (self.a, self.b))
        keys = sorted({**first, **second}, key=lambda key: key[0])
        if name == "modes":
            keys = [key for key in keys if first.get(key) != second.get(key)]
        pairs = [(first.get(key, {}), second.get(key, {})) for key in keys]
        step = np.array([key[0] for key in keys], dtype=np.intp)
        columns: dict[str, NDArray[Any]] = {}
        if self.a.intraday and name not in ("participants", "limits"):
            starts = texts(start.isoformat() for start in self.a.resolved.horizon.starts)
            columns["time"] = starts[step]
        for column in (each for each in TABLES[name] if not each.name.endswith(_PARTS)):
            columns[column.name] = _column(column, pairs, columns, missing)
        if figure := _SPLIT.get(name):
            between = {} if self.held is None else dict(make(self.held))
            columns |= self._split(figure, columns, [between.get(key, {}) for key in keys], pairs)
        units = {each.name: self.a.measures.of_column(each.holds) for each in TABLES[name]}
        return ResultTable(columns, {key: unit for key, unit in units.items() if unit}, step)

    def _split(
        self,
        name: str,
        made: Mapping[str, NDArray[Any]],
        between: Sequence[_Row],
        pairs: Sequence[tuple[_Row, _Row]],
    ) -> dict[str, NDArray[Any]]:
        """The two parts of a change. One that the inputs made is real, whatever the spreads."""
        absent = 0.0 if name == "surplus" and self.held is not None else np.nan
        middle = np.array([row.get(name, absent) for row in between], dtype=float)
        units = texts([""] * len(middle))
        steps = (made[f"{name}_a"], middle), (middle, made[f"{name}_b"])
        parts = {
            name + part: _change(*ends, units) for part, ends in zip(_PARTS, steps, strict=True)
        }
        if "firmness" in made:
            is_real = np.abs(parts[name + _PARTS[0]]) >= np.abs(parts[name + _PARTS[1]])
            is_real &= np.array([
                bool(a and row) and _firmness(a, row) in ("", "within spread")
                for (a, _), row in zip(pairs, between, strict=True)
            ], dtype=bool)  # fmt: skip
            is_real &= made["firmness"] == "within spread"
            parts["firmness"] = np.where(is_real, "", made["firmness"])
        return parts


def differences(a: ResultTables, b: ResultTables) -> Differences:
    """Raises CaseError if their money or their steps cannot be set side by side."""
    first, second = a.measures.system, b.measures.system
    if same_currency(first.currency) != same_currency(second.currency):
        message = f"One result is in {first.currency}, and the other in {second.currency}."
        raise CaseError(Problem(message, "Clear both in one currency."))
    steps = [each.resolved.horizon.seconds for each in (a, b)]
    if a.intraday != b.intraday or not np.array_equal(steps[0], steps[1]):
        remedy = "Compare two steady markets, or two with steps of the same number and length."
        raise CaseError(Problem("The two results have different steps.", remedy))
    names = {**second.names, **first.names}
    if len(b.resolved["buses"]) and not len(a.resolved["buses"]):
        names |= {name: second[name] for name in GRID_UNITS}
    try:
        for dimension in UNITS:
            replace(second, names=names).to_si(1.0, dimension)
    except Unreadable as error:
        raise CaseError(Problem(f"In the second result: {error.message}", error.remedy)) from None
    return Differences(
        *(
            replace(each, measures=replace(each.measures, system=replace(system, names=names)))
            for each, system in ((a, first), (b, second))
        )
    )


_Row = Mapping[str, Any]
_Keyed = Iterator[tuple[tuple[Any, ...], _Row]]
"""Each row under its key, which starts with its step."""


def _column(
    column: ResultColumn,
    pairs: Sequence[tuple[_Row, _Row]],
    made: Mapping[str, NDArray[Any]],
    missing: float,
) -> NDArray[Any]:
    name, _, side = column.name.rpartition("_")
    if side == "change":
        units = texts((a or b).get("unit", "") for a, b in pairs)
        return _change(made[f"{name}_a"], made[f"{name}_b"], units)
    if side in ("a", "b"):
        cells = [pair[side == "b"].get(name) for pair in pairs]
        if column.holds == TEXT:
            return texts(cell or "" for cell in cells)
        return np.array([missing if cell is None else cell for cell in cells], dtype=float)
    if column.name == "binds":
        return texts("both" if a and b else "a" if a else "b" for a, b in pairs)
    if column.name == "firmness":
        moved = zip(pairs, made["price_change"].tolist(), strict=True)
        return texts(_firmness(*pair) if abs(change) > 0 else "" for pair, change in moved)
    return texts((a or b)[column.name] for a, b in pairs)


def _change(first: Floats, second: Floats, units: NDArray[Any]) -> Floats:
    """B less A. Only figures in one unit can say what is rounding noise: watts would dwarf kg/s."""
    change = second - first
    for unit in set(units):
        rows = units == unit
        noise = _SAME * np.nanmax(np.abs([first[rows], second[rows]]), initial=0.0)
        change[rows & (np.abs(change) <= noise)] = 0.0
    return rounded(change)


def _firmness(a: _Row, b: _Row) -> str:
    def apart(kind: str) -> float:
        lows, highs = (
            [row["price"] if isnan(row[column]) else row[column] for row in (a, b)]
            for column in (f"{kind}_low", f"{kind}_high")
        )
        return float(max(lows) - min(highs))

    errors = sum(error for row in (a, b) if not isnan(error := row.get("price_error", 0.0)))
    if apart("price") <= errors:
        return "within range" if apart("price") <= 0 else "within error"
    return "within spread" if apart("spread") <= 0 else ""


def _by_id(name: str) -> Callable[[ResultTables], _Keyed]:
    def rows(results: ResultTables) -> _Keyed:
        table = results.table(name)
        steps = table.step.tolist() or [0] * len(table)
        return (((step, row["id"]), row) for step, row in zip(steps, table.rows(), strict=True))

    return rows


def _flows(results: ResultTables) -> _Keyed:
    for name in (*ARC_TABLES, "lines"):
        labels = {"table": name, "unit": results.table(name).units.get("flow", "")}
        yield from (
            ((step, name, id), {**row, **labels}) for (step, id), row in _by_id(name)(results)
        )


def _modes(results: ResultTables) -> _Keyed:
    for (step, table, id), row in _flows(results):
        if mode := row.get("mode"):
            mode += " backwards" * (row.get("direction") == "backward")
            yield (step, table, id), {"table": table, "id": id, "mode": mode}


def _limits(results: ResultTables) -> _Keyed:
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in results.table("limits").rows():
        sums = found.setdefault((0, row["table"], row["id"], row["limit"]), row)
        if sums is not row:
            sums |= {column: sums[column] + row[column] for column in ("shadow_price", "rent")}
    return iter(found.items())


# How each table's rows are made, and the figure of a row that one side lacks.
_ROWS: Mapping[str, tuple[Callable[[ResultTables], _Keyed], float]] = {
    "nodes": (_by_id("nodes"), np.nan),
    "buses": (_by_id("buses"), np.nan),
    "participants": (_by_id("participants"), 0.0),
    "flows": (_flows, 0.0),
    "modes": (_modes, np.nan),
    "limits": (_limits, 0.0),
}
