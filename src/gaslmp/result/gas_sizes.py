"""From the energy in which a market of several gases counts, to the mass or volume that it shows.

Each figure is converted with the gas that it is about: a node's mixture, what an arc carries, or
an offer's own gas. The factors depend only on the mixtures and the ways of the flows, so a saved
result can be converted back.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.case.unit_system import UnitSystem
from gaslmp.elements import ELEMENTS
from gaslmp.result import layout
from gaslmp.result.outcome import Columns, Outcome
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Floats, Indices, Resolved
from gaslmp.tables.units import parse_unit

POWERS = {"flow": 1, "mass": 1, "ramp": 1, "price": -1, "heating_value": -1}
"""The power to which each dimension holds an amount of gas."""

Sizes = dict[str, dict[str, Floats]]
"""By table and column, or "" for its other columns: each cell's unit in each `Measure`."""


def measure_of(units: UnitSystem, dimension: str) -> Measure:
    unit = parse_unit(units[dimension], dimension)
    return Measure.VOLUME if unit.density else Measure.ENERGY if unit.heating else Measure.MASS


class GasSizes:
    """With one gas, or no dispatch, it changes nothing."""

    def __init__(self, case: Resolved, outcome: Outcome, units: UnitSystem) -> None:
        self._case, self._units = case, units
        self._in_steps, self._in_substeps = Sizes(), Sizes()
        if case.gases is None or not outcome.mixtures:
            return
        fine, places = case.in_substeps(), outcome.mixtures["share"] @ case.gases.measures.T
        self._in_steps = _sizes(case, outcome.tables, outcome.points, _means(fine, places))
        if (substeps := outcome.substeps) is not None:
            self._in_substeps = _sizes(fine, substeps.tables, substeps.points, places)
            self._follow_substeps(fine, {**substeps.tables, "segments": substeps.points})
        nodes = places[fine.first_substep + fine.substep_counts - 1, : len(case["nodes"])]
        self._in_steps["nodes"]["heating_value"] = nodes / nodes[..., Measure.MASS, None]

    def factor(self, table: str, dimension: str, column: str = "") -> Floats | float:
        """By which each cell is multiplied, before the unit of that dimension is applied."""
        return self._factor(self._in_steps, table, column, dimension)

    def shown(self, outcome: Outcome) -> Outcome:
        fine = outcome.substeps and self._scaled(outcome.substeps, self._in_substeps, 1)
        return replace(self._scaled(outcome, self._in_steps, 1), substeps=fine)

    def in_energy(self, shown: Outcome) -> Outcome:
        """Its substeps are saved in energy already."""
        # A pipe's mean is weighted by the energy in its segments, which the first pass finds.
        exact = GasSizes(self._case, self._scaled(shown, self._in_steps, -1), self._units)
        return self._scaled(shown, exact._in_steps, -1)

    def _factor(self, sizes: Sizes, table: str, column: str, dimension: str) -> Floats | float:
        if table not in sizes or dimension not in POWERS:
            return 1.0
        size = sizes[table].get(column, sizes[table][""])
        return size[..., measure_of(self._units, dimension)] ** POWERS[dimension]

    def _scaled(self, outcome: Outcome, sizes: Sizes, power: int) -> Outcome:
        if not sizes:
            return outcome

        def scaled(table: str, columns: Columns) -> Columns:
            return dict(columns) | {
                name: columns[name] * self._factor(sizes, table, name, holds) ** power
                for name, holds in layout.columns(table, True).items()
                if name in columns and holds in POWERS
            }

        causes = outcome.attribution
        if listed := causes.amounts:
            factor = np.asarray(self.factor("nodes", "price"))[listed["step"], listed["node"]]
            causes = replace(causes, amounts={**listed, "amount": listed["amount"] * factor**power})
        tables = {name: scaled(name, columns) for name, columns in outcome.tables.items()}
        points = scaled("segments", outcome.points)
        return replace(outcome, tables=tables, points=points, attribution=causes)

    def _follow_substeps(self, fine: Resolved, tables: Mapping[str, Columns]) -> None:
        """A step's flow is the mean of its substeps', and its linepack is that of the last."""
        for name, sizes in self._in_substeps.items():
            own = self._in_steps[name]
            for column, holds in layout.columns(name, True).items():
                size = sizes.get(column, sizes[""])
                if holds == "flow" and column in tables[name]:
                    weight = np.abs(np.nan_to_num(tables[name][column]))[..., None] + 1e-12
                    own[column] = _means(fine, weight * size) / _means(fine, weight)
                elif column == "linepack":
                    own[column] = size[fine.first_substep + fine.substep_counts - 1]


def _means(fine: Resolved, values: Floats) -> Floats:
    return np.add.reduceat(values * fine.share_of_step[..., None], fine.first_substep)


def _sizes(case: Resolved, tables: Mapping[str, Columns], points: Columns, places: Floats) -> Sizes:
    assert case.gases is not None
    pure, steps = case.gases.measures.T, np.arange(len(places))[:, None]
    found: Sizes = {"nodes": {"": places[:, : len(case["nodes"])]}}
    for name in (each for each in tables if len(case[each])):
        rows, results = case[name], tables[name]
        if name in ARC_TABLES:
            start, end = _ends(case, name)
            found[name] = {"": places[steps, np.where(results["flow"] < 0, end, start)]}
            found[name]["discharge_price"] = places[:, end]
            if "fuel" in results:
                burnt_at = ELEMENTS[name].labels(case, results)["fuel_node"]
                found[name]["fuel"] = places[steps, case["nodes"].ids.searchsorted(burnt_at)]
        elif name == "generators":
            found[name] = {"": places[:, rows.links["node"]]}
        elif name == "orders":
            taken = places[:, rows.links["node"]]
            taken = taken / taken[:, np.arange(len(rows)), rows["measure"], None]
            sells = (rows["side"] == "offer")[:, None]
            found[name] = {"": np.where(sells, pure[rows.links["gas"]], taken)}
        elif name == "storages":
            own, taken = np.broadcast_arrays(pure[rows.links["gas"]], places[:, rows.links["node"]])
            traded = np.where(results["flow"][..., None] > 0, own, taken)
            found[name] = {"": own, "flow": traded, "price": traded}
    if points and len(case["pipes"]):
        _add_points(found, case, tables["pipes"], points, places)
    return found


def _ends(case: Resolved, name: str) -> tuple[Indices, Indices]:
    links = case[name].links
    if "pipe" not in links:
        return links["from"], links["to"]
    on_pipe = links["pipe"] >= 0
    discharge = len(case["nodes"]) + np.cumsum(on_pipe) - 1
    return np.where(on_pipe, links["node"], links["from"]), np.where(
        on_pipe, discharge, links["to"]
    )


def _add_points(
    found: Sizes, case: Resolved, pipes: Columns, points: Columns, places: Floats
) -> None:
    """In an intraday market, what leaves a pipe is not what enters it."""
    pipe, (start, end) = points["pipe"], _ends(case, "pipes")
    inside, first = places[:, -len(pipe) :], np.flatnonzero(np.diff(pipe, prepend=-1))
    last, flows = np.append(first[1:], len(pipe)) - 1, (pipes["flow_from"], pipes["flow_to"])
    sent = np.where(points["flow"][..., None] < 0, np.roll(inside, -1, axis=1), inside)
    found["segments"] = {"": inside, "flow": sent}
    at_start = np.where(flows[0][..., None] > 0, places[:, start], inside[:, first])
    at_end = np.where(flows[1][..., None] < 0, places[:, end], inside[:, last])
    weights = (np.abs(np.nan_to_num(points["flow"])) + 1e-12)[..., None]
    weights[:, last] = 0.0
    held = (held_shares(points) / inside[..., Measure.VOLUME])[..., None] + 1e-12
    found["pipes"] |= {
        "": np.add.reduceat(weights * sent, first, 1) / np.add.reduceat(weights, first, 1),
        "flow_from": at_start,
        "flow_to": at_end,
        "linepack": np.add.reduceat(held * inside, first, 1) / np.add.reduceat(held, first, 1),
    }


def held_shares(points: Columns) -> Floats:
    """In each step, the share of its pipe's moles that each point holds."""
    pipe, halves = points["pipe"], np.maximum(np.diff(points["position"], prepend=1, append=0), 0)
    moles = np.nan_to_num(points["pressure"]) * (halves[:-1] + halves[1:]) + 1e-12
    in_pipe = np.add.reduceat(moles, np.flatnonzero(np.diff(pipe, prepend=-1)), axis=1)
    return np.asarray(moles / in_pipe[:, pipe])
