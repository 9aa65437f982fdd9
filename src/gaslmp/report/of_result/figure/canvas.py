"""The network on one panel of a figure, with marks sized to the number of nodes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from gaslmp.report import words
from gaslmp.report.colours import FAINT, INK, Scale
from gaslmp.report.sketch import Sketch, Spot
from gaslmp.support.text import printable
from gaslmp.tables.resolved import Floats

FEW, MOST_LABELLED, CROWD = 12, 60, 250

_LONGEST_LABEL = 17
# Parallel lines lie this far apart, as a share of the map, for each point of a node's size.
_LANE = 0.003
_POINTER = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 1}
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


class Canvas:
    def __init__(self, axes: Axes, sketch: Sketch, title: str) -> None:
        self.axes, self.sketch, self.points = axes, sketch, sketch.points
        self.is_crowded = len(self.points) > CROWD
        self.dot = float(np.clip(38 / np.sqrt(len(self.points)), 1.3, 12))
        """A node's diameter, in points."""
        self._labels: list[tuple[int, str]] = []
        self._obstacles = [self.points]
        margin = 0.14 if len(self.points) <= FEW else 0.05
        axes.set_title(title, loc="left", fontweight="bold")
        axes.update_datalim([(-margin, -margin), self.points.max(axis=0) + margin])
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()

    def place(self, spots: Iterable[Spot], along: float | None = None) -> Floats:
        start, end, own, lane = np.array(list(spots), dtype=float).reshape(-1, 4).T
        share = (own if along is None else np.full(len(own), along))[:, None]
        first = self.points[start.astype(int)]
        run = self.points[end.astype(int)] - first
        apart = _LANE * self.dot
        left = run[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*run.T), 2 * apart)[:, None]
        placed: Floats = (
            first + share * run + 4 * share * (1 - share) * apart * lane[:, None] * left
        )
        return placed

    def lines(self, **style: Any) -> None:
        spots = [arc.spot for arc in self.sketch.arcs]
        paths = np.stack([self.place(spots, along) for along in np.linspace(0, 1, 7)], axis=1)
        style = {"colors": FAINT, "linewidths": 0.5 if self.is_crowded else 1.2} | style
        self.axes.add_collection(LineCollection(list(paths), zorder=1, **style), autolim=False)

    def marks(self, points: Floats, size: float | Floats, **style: Any) -> None:
        """`size` is across, in points. Marks with a `label` appear in the legend, if any exist."""
        if len(points):
            style = {"zorder": 3, "linewidths": 0.6, "clip_on": False} | style
            self.axes.scatter(points[:, 0], points[:, 1], np.square(size), **style)
            self._obstacles.append(points)

    def colour_bar(self, scale: Scale, label: str) -> ScalarMappable:
        shades = LinearSegmentedColormap.from_list("", scale.colours)
        is_flat = scale.low == scale.high
        norm = Normalize(scale.low - is_flat, scale.high + is_flat)
        mapping = ScalarMappable(norm, shades.with_extremes(bad=FAINT))
        ends = ("neither", "min", "max", "both")[scale.has_lower + 2 * scale.has_higher]
        bar = self.axes.figure.colorbar(
            mapping, ax=self.axes, label=label, extend=ends, shrink=0.75, aspect=28, pad=0.01
        )
        bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10])
        bar.formatter = FuncFormatter(lambda value, _: words.figure(round(value, 12)))
        if is_flat:
            bar.set_ticks([scale.low])
        bar.outline.set_visible(False)
        return mapping

    def legend(self) -> None:
        if not self.axes.get_legend_handles_labels()[0]:
            return
        legend = self.axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=4)
        for handle in legend.legend_handles:
            if resize := getattr(handle, "set_sizes", None):
                resize([36])

    def label(self, nodes: Iterable[int], texts: Sequence[str]) -> None:
        """The first have the first choice of place. Nothing shows until `place_labels`."""
        self._labels += [(node, texts[node]) for node in nodes]

    def place_labels(self) -> None:
        """Once the panel has its size: each where it covers nothing, or else not at all."""
        pixels = self.axes.figure.dpi / 72
        centres = self.axes.transData.transform(np.concatenate(self._obstacles))
        reach = pixels * self.dot / 2
        taken = [] if self.is_crowded else [Bbox([at - reach, at + reach]) for at in centres]
        for node, text in self._labels:
            if box := self._place_label(node, text, taken):
                taken.append(box.padded(3 * pixels, 0.5 * pixels))

    def _place_label(self, node: int, text: str, taken: list[Bbox]) -> Bbox | None:
        shown = "\n".join(shortened(line) for line in text.split("\n"))
        backing = {"boxstyle": "square,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.75}
        is_pointed = len(self.points) > MOST_LABELLED
        note = self.axes.annotate(
            shown,
            tuple(self.points[node]),
            (0, 0),
            textcoords="offset points",
            fontsize=8 if len(self.points) <= FEW or is_pointed else 6,
            color=INK,
            bbox=backing,
            in_layout=False,
            arrowprops=_POINTER if is_pointed else None,
        )
        gap = self.dot / 2 + (14 if is_pointed else 2.5)
        for across, up in self._sides(node):
            note.xyann = gap * across / np.hypot(across, up), gap * up / np.hypot(across, up)
            note.set(
                ha=("right", "center", "left")[across + 1], va=("top", "center", "bottom")[up + 1]
            )
            note.update_positions(self.axes.figure.canvas.get_renderer())  # type: ignore[attr-defined]
            box, frame = Text.get_window_extent(note), self.axes.bbox.padded(4)
            is_free = not box.count_overlaps(taken) and frame.count_contains(box.corners()) == 4
            if is_free and (is_pointed or self._is_nearest(node, box)):
                return box
        note.remove()
        return None

    def _is_nearest(self, node: int, box: Bbox) -> bool:
        """A label beside another node would be read as that node's."""
        centres = self.axes.transData.transform(self.points)
        to_edge = np.hypot(*(centres - centres.clip(box.min, box.max)).T)
        to_middle = np.hypot(*(centres - box.get_points().mean(axis=0)).T)
        is_clear = (np.delete(to_edge, node) > 1.4 * to_edge[node]).all()
        return bool(is_clear and to_middle.argmin() == node)

    def _sides(self, node: int) -> list[tuple[int, int]]:
        """Those that point away from the node's own lines, or from a crowd, come first."""
        if self.is_crowded:
            beside = self.points[node] + _SIDES * np.array([0.13, 0.08])
            is_under = (np.abs(self.points[:, None] - beside) < [0.11, 0.05]).all(axis=2)
            return [_SIDES[side] for side in is_under.sum(axis=0).argsort(kind="stable")]
        pairs = (arc.spot[:2] for arc in self.sketch.arcs)
        others = [sum(pair) - node for pair in pairs if node in pair]
        runs = self.points[others] - self.points[node]
        runs = runs / np.maximum(np.hypot(*runs.T), 1e-12)[:, None]
        return sorted(_SIDES, key=lambda side: (runs @ side / np.hypot(*side)).max(initial=0.5))


def shortened(text: str) -> str:
    """Cut in the middle, since ids often differ only at their ends."""
    text, half = printable(text), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"
