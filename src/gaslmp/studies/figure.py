"""A study as a figure: a sweep's prices against its value, or the scenarios ranked."""

from __future__ import annotations

from typing import cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from gaslmp.report import words
from gaslmp.report.colours import BLUE, ORANGE, SERIES
from gaslmp.report.figure.style import STYLE, ShownFigure
from gaslmp.studies import views
from gaslmp.studies.folder import StudyFolder
from gaslmp.support.text import printable

_MOST_BARS = 20
_FIGURES = FuncFormatter(lambda value, _: words.figure(round(value, 9)))


def draw(study: StudyFolder, axes: Axes | None) -> Figure:
    """On given axes, a sweep of two networks shows the gas."""
    curves = views.sweep_curves(study)
    with matplotlib.rc_context(STYLE):
        if axes is None:
            count = max(len(curves), 1)
            figure = ShownFigure(figsize=(7, 3.6 * count), layout="constrained")
            FigureCanvasAgg(figure)
            panels = list(figure.subplots(count, squeeze=False).flat)
        else:
            panels = [axes]
        for panel, own in zip(panels, curves, strict=False):
            _sweep(panel, own, study.intraday)
        if not curves:
            _ranking(panels[0], study)
        panels[0].set_title(printable(study.name), loc="left", fontweight="bold")
    return cast(Figure, panels[0].figure.figure)


def _sweep(axes: Axes, curves: views.SweepCurves, intraday: bool) -> None:
    lines = [
        axes.plot(curves.values, prices, ".-", color=colour)[0]
        for prices, colour in zip(curves.prices.values(), SERIES, strict=False)
    ]
    axes.legend(lines, list(map(printable, curves.prices)))
    name = "Highest price" if intraday else "Price"
    axes.set(xlabel=printable(curves.axis), ylabel=f"{name}, {curves.unit}")
    axes.xaxis.set_major_formatter(_FIGURES)
    axes.grid(axis="y", color="#e2e6eb")


def _ranking(axes: Axes, study: StudyFolder) -> None:
    summary = study.summary
    has_base = study.kind == "outages" and summary["welfare"].notna()["base"]
    change = summary["welfare"] - (
        summary["welfare"]["base"] if has_base else summary["welfare"].max()
    )
    rows = views.in_order(study, summary).head(_MOST_BARS)
    shown, places = change[rows.index], range(len(rows))
    axes.barh(places, shown.fillna(0.0), color=[BLUE if it < 0 else ORANGE for it in shown])
    for place in (place for place in places if rows["welfare"].isna().iloc[place]):
        axes.text(0, place, f"{rows['status'].iloc[place]} ", ha="right", va="center", color=ORANGE)
    axes.set_yticks(places, [printable(name)[:40] for name in rows.index])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(_FIGURES)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(f"Welfare against {'base' if has_base else 'the best'}, {study.units['money']}")
