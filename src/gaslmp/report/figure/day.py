"""More panels for an intraday market: its prices and its totals through time."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from gaslmp.report import derived, overview, words
from gaslmp.report.colours import FAINT, INK, SERIES
from gaslmp.report.commodities import Commodity
from gaslmp.report.figure.canvas import shortened
from gaslmp.report.through_time import Chart
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.text import printable

_MOST_TICKS, _MOST_MARKED = 6, 60


def prices(results: ResultTables, step: int, network: Commodity, axes: Axes) -> None:
    by_node, hours = derived.by_step(results, network.places, "price"), derived.hours(results)
    low, high = np.fmin.reduce(by_node, axis=1), np.fmax.reduce(by_node, axis=1)
    node = derived.peak(results, network)[1]
    name = f"{network.place.capitalize()} {shortened(results.table(network.places)['id'][node])}"
    everywhere = f"All {network.places}"
    axes.stairs(high, hours, baseline=low, fill=True, color=FAINT, alpha=0.5, label=everywhere)
    axes.stairs(by_node[:, node], hours, baseline=None, color=INK, lw=1.3, label=name)
    title = f"{overview.prices_title(results, network)} through the {words.period(results)}"
    _frame(axes, results, step, title, f"Price, {results.units[network.price]}")
    axes.legend()


def totals(results: ResultTables, step: int, chart: Chart, axes: Axes) -> None:
    hours = derived.hours(results)
    lines: list[Artist] = []
    for values, colour in zip(chart.series.values(), SERIES, strict=False):
        if chart.is_level:
            marker = "." if len(values) < _MOST_MARKED else ""
            lines.append(axes.plot(hours[1:], values, marker=marker, color=colour, ms=3)[0])
        else:
            lines.append(axes.stairs(values, hours, baseline=None, color=colour, lw=1.3))
    _frame(axes, results, step, chart.title, f"{chart.quantity}, {chart.unit}")
    if [*chart.series] != [chart.quantity]:
        axes.legend(lines, [printable(name)[:30] for name in chart.series])


def _frame(axes: Axes, results: ResultTables, step: int, title: str, label: str) -> None:
    hours, times = derived.hours(results), words.clock_times(results)
    ticks = words.time_ticks(results)
    ticks = ticks[:: -(-len(ticks) // (_MOST_TICKS if len(times[0]) <= 5 else _MOST_TICKS - 2))]
    across, noun = ("Day", "day") if words.is_daily(results) else ("Time", "step")
    axes.axvspan(hours[step], hours[step + 1], color="#f5a545", alpha=0.25, linewidth=0, zorder=0)
    axes.set_xticks(hours[ticks], [times[tick] for tick in ticks])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.figure(round(value, 9))))
    axes.set(xlim=(0, hours[-1]), xlabel=f"{across} (the chosen {noun} is shaded)", ylabel=label)
    axes.set_title(title, loc="left", fontweight="bold")
    axes.use_sticky_edges = False
    axes.autoscale(axis="y")
    axes.grid(axis="y", color="#e2e6eb")
    axes.set_axisbelow(True)
