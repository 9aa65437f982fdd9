"""A result as a figure for print, after Figure 3 of the paper."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from datetime import datetime
from functools import partial

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gaslmp.report import words
from gaslmp.report.charts import LineChart
from gaslmp.report.colours import MUTED
from gaslmp.report.commodities import GAS, POWER, networks
from gaslmp.report.forms.figure import draw_chart
from gaslmp.report.forms.figure_style import STYLE, ShownFigure
from gaslmp.report.of_result import derived, overview, remarks, through_time
from gaslmp.report.of_result.figure.canvas import Canvas
from gaslmp.report.of_result.figure.maps import Maps
from gaslmp.report.of_result.step_lookup import step_at
from gaslmp.report.sketch import sketch
from gaslmp.report.steps import step_labels
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.support.text import printable

_WIDTH, _HEADING, _DAY_ROW = 10.0, 0.75, 2.3
_HEADING_LETTERS, _FOOT_LETTERS, _FOOT_LINE = 155, 175, 0.125

Panel = Callable[[Axes], Canvas | None]


def draw(results: ResultTables, time: str | datetime | None = None) -> Figure:
    with matplotlib.rc_context(STYLE):
        figure = ShownFigure(layout="constrained")
        FigureCanvasAgg(figure)
        canvases = _panels(figure, results, _step(results, time))
        for canvas in canvases:
            canvas.legend()
        figure.draw_without_rendering()
        # Labels are fitted to the panels as they now lie, so the panels must stay.
        figure.set_layout_engine("none")
        for canvas in canvases:
            canvas.place_labels()
    return figure


def draw_panel(results: ResultTables, time: str | datetime | None, axes: Axes, name: str) -> Figure:
    step = _step(results, time)
    panels = _maps(results, step) | _charts(results, step)
    if name not in panels:
        message = f"This result has no panel {quoted(name)}."
        raise CaseError(Problem(message, f"Use one of: {', '.join(panels)}."))
    figure = axes.figure.figure
    with matplotlib.rc_context(STYLE):
        if canvas := panels[name](axes):
            canvas.legend()
            if not hasattr(figure.canvas, "get_renderer"):
                FigureCanvasAgg(figure)
            figure.draw_without_rendering()
            canvas.place_labels()
    return figure


def _step(results: ResultTables, time: str | datetime | None) -> int:
    if time is not None:
        return step_at(results, time)
    return derived.peak(results)[0] if results.has_prices else 0


def _maps(results: ResultTables, step: int) -> dict[str, Panel]:
    case, traded = results.resolved, networks(results)
    panels: dict[str, Panel] = {"system": Maps(results, sketch(case), step, *traded).system}
    if results.has_prices and GAS in traded:
        gas = Maps(results, sketch(case, GAS), step, GAS)
        panels |= {"orders": gas.orders, "pressures": gas.pressures, "prices": gas.prices}
    if results.has_prices and POWER in traded:
        panels["power_prices"] = Maps(results, sketch(case, POWER), step, POWER).prices
    return panels


def _charts(results: ResultTables, step: int) -> dict[str, Panel]:
    if not (results.intraday and results.has_prices):
        return {}
    steps, charts = step_labels(results, step), through_time.charts(results)
    return {it.key: partial(draw_chart, it, steps) for it in charts if isinstance(it, LineChart)}


def _panels(figure: Figure, results: ResultTables, step: int) -> list[Canvas]:
    maps, charts = list(_maps(results, step).values()), _charts(results, step)
    if len(charts) % 2:  # Two stand in each row.
        charts.pop("flows", None)
    wide, tall = sketch(results.resolved, networks(results)[0]).points.max(axis=0) + 0.15
    height = 0.6 + float(np.clip(4.3 * tall / wide, 1.6, 4.6))
    # A map that is left over has a row to itself.
    rows = [maps[:1]] * (len(maps) % 2) + _in_pairs(maps[len(maps) % 2 :])
    heights = [height * (1.3 if len(row) == 1 else 1.0) for row in rows]
    rows += _in_pairs(list(charts.values()))
    heights += [_DAY_ROW] * (len(rows) - len(heights))
    _frame(figure, results, step, sum(heights))
    grid, canvases = figure.add_gridspec(len(rows), height_ratios=heights), []
    for place, row in enumerate(rows):
        cells = grid[place].subgridspec(1, len(row))
        canvases += [panel(figure.add_subplot(cells[n])) for n, panel in enumerate(row)]
    return [canvas for canvas in canvases if canvas]


def _in_pairs(panels: list[Panel]) -> list[list[Panel]]:
    return [panels[first : first + 2] for first in range(0, len(panels), 2)]


def _frame(figure: Figure, results: ResultTables, step: int, height: float) -> None:
    """Size the figure, and write the verdict at its head and the binding limits at its foot."""
    foot = textwrap.wrap(printable(_ringed(results, step)), _FOOT_LETTERS)
    below = _FOOT_LINE * len(foot) + 0.1
    total, verdict = height + _HEADING + below, remarks.verdict(results)
    figure.set_size_inches(_WIDTH, total)
    area = 0.01, below / total, 0.98, height / total
    figure.set_layout_engine("constrained", rect=area, hspace=0.05)
    line = verdict.status + verdict.detail
    for tile in overview.tiles(results)[:1] if results.has_prices else ():
        line += f" {tile.title} {tile.figure} {tile.unit}."
        if results.intraday:
            noun = "day" if words.is_daily(results) else "step from"
            line += f" Maps of the {noun} {words.clock_times(results)[step]}."
    title = textwrap.shorten(printable(overview.title(results)), 80, placeholder="…")
    figure.text(0.014, 1 - 0.32 / total, title, size=13, weight="bold")
    line = textwrap.fill(line, _HEADING_LETTERS)
    figure.text(0.014, 1 - 0.42 / total, line, size=8, color=MUTED, va="top")
    figure.text(0.014, 0.07 / total, "\n".join(foot), size=7, color=MUTED, va="bottom")


def _ringed(results: ResultTables, step: int) -> str:
    rows = results.table("limits" if results.has_prices else "diagnosis")
    rows = rows.take(rows.step == step) if results.has_prices else rows
    names = dict.fromkeys(map(words.limit_name, rows["table"], rows["id"], rows["limit"]))
    heading = "Binding" if results.has_prices else "In conflict"
    return f"{heading}: {'; '.join(names)}." if names else ""
