"""A report's charts, drawn by Matplotlib."""

from __future__ import annotations

import textwrap
from typing import cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from gaslmp.report import words
from gaslmp.report.charts import MOST_BARS, BarChart, Curve, LineChart
from gaslmp.report.colours import BLUE, FAINT, INK, ORANGE, SERIES
from gaslmp.report.contents import Report
from gaslmp.report.forms.figure_style import STYLE, ShownFigure
from gaslmp.report.steps import StepLabels
from gaslmp.support.text import printable

_MOST_TICKS, _LONGEST_NAME = 6, 40
_FIGURES = FuncFormatter(lambda value, _: words.figure(round(value, 9)))


def draw(report: Report, axes: Axes | None = None) -> Figure:
    """All its charts under its title and verdict, or on given axes the first chart."""
    charts = [each for each in report.exhibits() if isinstance(each, LineChart | BarChart)]
    with matplotlib.rc_context(STYLE):
        if axes is None:
            figure = ShownFigure(figsize=(7, 0.8 + 3.2 * len(charts)), layout="constrained")
            FigureCanvasAgg(figure)
            said = report.title, "".join(report.verdict[:2])
            heading = "\n".join(textwrap.fill(printable(each), 100) for each in said)
            figure.suptitle(heading, x=0.01, ha="left")
            panels = [figure.add_subplot(len(charts), 1, 1 + n) for n in range(len(charts))]
        else:
            figure, panels = cast(ShownFigure, axes.figure.figure), [axes]
        for chart, panel in zip(charts, panels, strict=False):
            draw_chart(chart, report.steps, panel)
    return figure


def draw_chart(chart: LineChart | BarChart, steps: StepLabels | None, axes: Axes) -> None:
    axes.set_title(printable(chart.title), loc="left", fontweight="bold")
    if isinstance(chart, BarChart):
        return _bars(chart, axes)
    curves = chart.frames[steps.chosen if steps and len(chart.frames) > 1 else 0]
    marks = [_curve(each, axes) for each in curves]
    if [each.name for each in curves] != [chart.quantity]:
        axes.legend(marks, [printable(each.name)[: 2 * _LONGEST_NAME] for each in curves])
    axes.set(xlabel=printable(chart.across), ylabel=f"{chart.quantity}, {chart.unit}")
    axes.xaxis.set_major_formatter(_FIGURES)
    axes.yaxis.set_major_formatter(_FIGURES)
    axes.use_sticky_edges = False
    if chart.is_from_zero:
        axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale()
    if steps and not chart.across:
        _time_axis(steps, axes)
    axes.grid(axis="y", color="#e2e6eb")
    return axes.set_axisbelow(True)


def _curve(curve: Curve, axes: Axes) -> Artist:
    colour, is_band = SERIES[curve.colour], curve.shape == "band"
    if is_band or curve.shape == "treads":
        style = {"fill": True, "alpha": 0.5} if is_band else {"linewidth": 1.3}
        return axes.stairs(curve.y, curve.x, baseline=curve.low, color=colour, **style)  # type: ignore[arg-type]
    line = {"line": "-", "dots": ".-", "dashed": "--"}[curve.shape]
    return axes.plot(curve.x, curve.y, line, color=colour)[0]


def _time_axis(steps: StepLabels, axes: Axes) -> None:
    most = _MOST_TICKS if len(steps.names[0]) <= 5 else _MOST_TICKS - 2
    ticks, hours = steps.ticks[:: -(-len(steps.ticks) // most)], steps.hours
    start, end = hours[steps.chosen : steps.chosen + 2]
    axes.axvspan(start, end, color="#f5a545", alpha=0.25, linewidth=0, zorder=0)
    axes.set_xticks(hours[ticks], [steps.names[tick] for tick in ticks])
    axes.set(xlim=(0, hours[-1]), xlabel=f"Time (the chosen {steps.noun} is shaded)")


def _bars(chart: BarChart, axes: Axes) -> None:
    values = np.array(list(chart.values.values()))[:, :MOST_BARS]
    rows = np.arange(values.shape[1])
    if len(values) == 1:
        axes.barh(rows, np.nan_to_num(values[0]), color=np.where(values[0] < 0, BLUE, ORANGE))
    else:
        axes.hlines(rows, values[0], values[4], FAINT)
        axes.hlines(rows, values[1], values[3], BLUE, linewidth=5)
        axes.plot(values[2], rows, "|", color=INK)
    for row in rows[np.isnan(values[0])] if chart.blanks else ():
        axes.text(0, row, f"{chart.blanks[row]} ", ha="right", va="center", color=ORANGE)
    axes.set_yticks(rows, [printable(name)[:_LONGEST_NAME] for name in chart.names[:MOST_BARS]])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(_FIGURES)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(f"{chart.quantity}, {chart.unit}. {chart.note}".removesuffix(". "))
