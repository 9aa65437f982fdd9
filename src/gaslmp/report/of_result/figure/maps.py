"""The four panels of the paper's Figure 3: the system, its orders, its pressures and its prices."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from gaslmp.report import colours, words
from gaslmp.report.colours import FAINT, INK, MUTED
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.of_result import derived
from gaslmp.report.of_result.figure.canvas import MOST_LABELLED, Canvas, shortened
from gaslmp.report.sketch import Sketch
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.tables.resolved import Flags, Floats

_ARROWHEAD = Path([(1, 0), (-1, 0.8), (-0.45, 0), (-1, -0.8), (1, 0)], closed=True)
_WIDEST_LINE = 3.0
_BUSBAR = Path([(-1, -0.35), (1, -0.35), (1, 0.35), (-1, 0.35), (-1, -0.35)], closed=True)
_LINES = {GAS: "#a3adba", POWER: "#8ac2c4"}
_SHORTEST_ARROWED = 0.05


class Maps:
    """Of one step, and of the networks that the sketch shows."""

    def __init__(self, results: ResultTables, sketch: Sketch, step: int, *shown: Commodity) -> None:
        self.results, self.sketch, self.step, self.shown = results, sketch, step, shown
        tables = [results.resolved[network.places] for network in shown]
        self.ids = [shortened(id) for table in tables for id in table.ids[table.input_order]]
        self.is_bus = np.repeat([network is POWER for network in shown], list(map(len, tables)))

    def _now(self, name: str) -> ResultTable:
        table = self.results.table(name)
        return table.take(table.step == self.step)

    def system(self, axes: Axes) -> Canvas:
        canvas = Canvas(axes, self.sketch, "System")
        if self.results.has_prices and self.sketch.arcs:
            self._flows(canvas)
        else:
            canvas.lines()
        if not canvas.is_crowded:
            size, buses = 0.6 * canvas.dot, canvas.points[self.is_bus]
            canvas.marks(canvas.points[~self.is_bus], size, color="white", edgecolors=MUTED)
            canvas.marks(buses, 2 * size, marker=_BUSBAR, color=colours.TEAL, label="Bus")
        self._stations(canvas)
        self._storages_and_links(canvas)
        is_priced = self.results.has_prices
        limits = self._now("limits") if is_priced else self.results.table("diagnosis")
        spots = map(self.sketch.spots.get, zip(limits["table"], limits["id"], strict=True))
        ring = {"facecolors": "none", "edgecolors": colours.ORANGE, "linewidths": 0.9}
        name = "Binding limit" if is_priced else "Limit in conflict"
        canvas.marks(canvas.place(filter(None, spots)), canvas.dot + 3.5, label=name, **ring)
        if len(self.ids) <= MOST_LABELLED:
            canvas.label(range(len(self.ids)), self.ids)
        return canvas

    def _flows(self, canvas: Canvas) -> None:
        arcs = self.sketch.arcs
        tables = {name: self._now(name) for name in {arc.table for arc in arcs}}
        flow = np.nan_to_num([tables[arc.table]["flow"][arc.row] for arc in arcs])
        greatest = {each: derived.greatest_flow(self.results, each) for each in self.shown}
        owners = [POWER if arc.table in POWER.arcs else GAS for arc in arcs]
        share = np.sqrt(np.minimum(np.abs(flow) / [greatest[each] or 1.0 for each in owners], 1))
        is_closed = [
            "mode" in (table := tables[arc.table]).columns and table["mode"][arc.row] == "closed"
            for arc in arcs
        ]
        styles = [":" if closed else "-" for closed in is_closed]
        widest = _WIDEST_LINE / (2 if canvas.is_crowded else 1)
        shades = [_LINES[each] for each in owners]
        canvas.lines(linewidths=0.4 + widest * share, linestyles=styles, colors=shades)
        for network, most in greatest.items():
            name = f"Flow of {words.figure(float(f'{most:.4g}'), self.results.units[network.flow])}"
            key: dict[str, Any] = {
                "linewidth": 0.4 + widest,
                "solid_capstyle": "butt",
                "label": name,
            }
            canvas.axes.plot([], [], color=_LINES[network], **key)
        for arc, way, size in zip(arcs, np.sign(flow), share, strict=True):
            run = way * (canvas.points[arc.spot.end] - canvas.points[arc.spot.start])
            if size > 1e-3 and np.hypot(*run) > _SHORTEST_ARROWED and arc.table != "compressors":
                arrow = MarkerStyle(_ARROWHEAD).rotated(rad=np.arctan2(run[1], run[0]))
                canvas.marks(
                    canvas.place([arc.spot]), 3.5 + 3 * size, marker=arrow, color=INK, linewidths=0
                )

    def _stations(self, canvas: Canvas) -> None:
        ids = self.results.resolved["compressors"].ids
        stations = self._now("compressors")
        active = set(stations["id"][stations["mode"] == "active"])
        idle = "Idle compressor" if self.results.has_prices else "Compressor"
        for name, fill in (("Active compressor", INK), (idle, "white")):
            chosen = (id for id in ids if (id in active) == (fill == INK))
            places = canvas.place(self.sketch.spots["compressors", id] for id in chosen)
            size = max(0.7 * canvas.dot, 3)
            canvas.marks(places, size, marker="s", color=fill, edgecolors=INK, label=name)

    def _storages_and_links(self, canvas: Canvas) -> None:
        spots = (self.sketch.spots["storages", id] for id in self.results.resolved["storages"].ids)
        away, axes = 0.6 * canvas.dot + 2, canvas.axes
        beside = offset_copy(axes.transData, axes.get_figure(), x=-away, y=away, units="points")  # type: ignore[arg-type]
        tank = {"marker": "H", "color": "#dce9f7", "edgecolors": colours.BLUE, "transform": beside}
        canvas.marks(canvas.place(spots), max(0.7 * canvas.dot, 4), label="Storage", **tank)
        for number, link in enumerate(self.sketch.links):
            name = None if number else "Gas to power, or power to a drive"
            ends = canvas.points[[link.start, link.end]].T
            axes.plot(*ends, ":", color=colours.ORANGE, linewidth=0.9, zorder=0.5, label=name)

    def orders(self, axes: Axes) -> Canvas:
        canvas = Canvas(axes, self.sketch, "Offers and bids")
        canvas.lines()
        sides = {side: self._orders_by_node(side) for side in ("offer", "bid")}
        prices, quantities = np.concatenate(list(sides.values()), axis=1)
        digits, units = words.price_digits(self.results), self.results.units
        scale = colours.scale(prices, colours.PRICE, digits)
        mapping = canvas.colour_bar(scale, f"Order's price, {units['price']}")
        most, least = quantities.max(initial=0.0) or 1.0, 0.7 * canvas.dot
        has_both = ~np.isnan(sides["offer"][0] + sides["bid"][0])
        for (side, (price, quantity)), marker, up in zip(sides.items(), "^v", (1, -1), strict=True):
            size = least + (max(canvas.dot + 5, 11) - least) * np.sqrt(quantity / most)
            shades, trades = mapping.to_rgba(price), quantity > 1e-9 * most
            fills = np.where(trades[:, None], shades, 1.0)
            for nodes, shift in ((~np.isnan(price) & ~has_both, 0), (has_both, up * least / 2)):
                moved = offset_copy(axes.transData, axes.get_figure(), y=shift, units="points")  # type: ignore[arg-type]
                style = {"color": fills[nodes], "edgecolors": shades[nodes], "transform": moved}
                style["zorder"] = 3 + up  # Offers are few, and are not to be buried.
                canvas.marks(canvas.points[nodes], size[nodes], marker=marker, **style)
            axes.scatter([], [], marker=marker, color=MUTED, label=side.capitalize())
        axes.scatter([], [], marker="v", color="white", edgecolors=MUTED, label="None cleared")
        largest = words.figure(float(f"{most:.4g}"), units["flow"])
        if quantities.any():
            axes.set_title(
                f"Sized by what cleared, up to {largest}", loc="right", size=7, color=MUTED
            )
        return canvas

    def _orders_by_node(self, side: str) -> Floats:
        """Two rows, by node: the own price of the last unit that cleared, and the total quantity.

        Where nothing cleared, the price is that of the order that would clear first. A firm order
        that states none has its node's.
        """
        orders, in_step = self._now("orders"), self.results.table("orders").step == self.step
        own = derived.traders(self.results, "orders")["last_price"][in_step]
        own = np.where(np.isnan(own), orders["price"], own)
        by_node = np.array([np.full(len(self.ids), np.nan), np.zeros(len(self.ids))])
        live = np.flatnonzero((orders["side"] == side) & (orders["position"] != ""))
        for row in live[np.argsort(own[live] * (1 if side == "offer" else -1), kind="stable")]:
            node = self.sketch.spots["orders", orders["id"][row]].start
            quantity = orders["quantity"][row]
            if np.isnan(by_node[0, node]) or quantity > 1e-9 * by_node[1, node]:
                by_node[0, node] = own[row]
            by_node[1, node] += quantity
        return by_node

    def pressures(self, axes: Axes) -> Canvas:
        pressure = self._now("nodes")["pressure"]
        canvas, digits = Canvas(axes, self.sketch, "Pressure"), words.Digits.to_suit(pressure, 4)
        self._shade(canvas, "pressure", colours.PRESSURE, digits, np.zeros(len(pressure), bool))
        return canvas

    def prices(self, axes: Axes) -> Canvas:
        [network] = self.shown
        nodes, digits = (
            self.results.table(network.places),
            words.price_digits(self.results, network),
        )
        is_loose = derived.has_range(nodes)[nodes.step == self.step]
        name, ramp = (
            ("Price", colours.PRICE) if network is GAS else ("Price of power", colours.POWER)
        )
        canvas = Canvas(axes, self.sketch, name)
        self._shade(canvas, "price", ramp, words.Digits(max(2, digits.decimals - 2)), is_loose)
        return canvas

    def _shade(
        self, canvas: Canvas, column: str, ramp: tuple[str, ...], digits: words.Digits, loose: Flags
    ) -> None:
        places = self._now(self.shown[0].places)
        values, title = places[column], f"{column.capitalize()}, {places.units[column]}"
        mapping = canvas.colour_bar(colours.scale(values, ramp, digits), title)
        ends = np.array([arc.spot[:2] for arc in self.sketch.arcs], dtype=int).reshape(-1, 2)
        canvas.lines(
            colors=mapping.to_rgba(values[ends].mean(axis=1)) if canvas.is_crowded else FAINT
        )
        rising = np.argsort(values, kind="stable")[: (~np.isnan(values)).sum()]
        for nodes, marker in ((rising[~loose[rising]], "o"), (rising[loose[rising]], "D")):
            shades = mapping.to_rgba(values[nodes])
            canvas.marks(
                canvas.points[nodes], canvas.dot, marker=marker, color=shades, linewidths=0
            )
        if loose.any():
            canvas.axes.scatter([], [], marker="D", color=MUTED, label="One of a range of prices")
        empty = {"color": "white", "edgecolors": MUTED, "linewidths": 0.4, "label": f"No {column}"}
        canvas.marks(canvas.points[np.isnan(values)], canvas.dot, **empty)
        if len(values) <= MOST_LABELLED:
            canvas.label(rising[::-1], [digits(value) for value in values])
        else:
            texts = [f"{id}\n{digits(value)}" for id, value in zip(self.ids, values, strict=True)]
            canvas.label([*rising[-1:], *rising[:1]], texts)
