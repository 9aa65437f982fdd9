"""What the terminal, the page and the figure all show of a study."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gaslmp.report import words
from gaslmp.studies.folder import StudyFolder
from gaslmp.tables.resolved import Floats

if TYPE_CHECKING:
    import pandas as pd

MOST_CURVES = 6


class SweepCurves(NamedTuple):
    axis: str
    """The first swept cell, with its unit."""
    values: Floats
    """Its values, rising."""
    unit: str
    prices: dict[str, Floats]
    """Intraday, each is the highest over the steps. NaN where there is none."""


def swept_cells(study: StudyFolder) -> list[str]:
    """Such as "orders.s1.price [$/kg]"."""
    rows = study.sweep.drop_duplicates("cell")
    pairs = zip(rows["cell"], rows["unit"], strict=True)
    return [f"{cell} [{unit}]" if unit else cell for cell, unit in pairs]


def in_order(study: StudyFolder, summary: pd.DataFrame) -> pd.DataFrame:
    """A sweep in order of its values. Otherwise the infeasible first, then by rising welfare."""
    if study.kind != "sweep":
        is_proven = (summary["status"] == "infeasible").to_numpy()
        return summary.iloc[np.lexsort((summary["welfare"].fillna(-np.inf), ~is_proven))]
    sweep = study.sweep
    axes = [rows.set_index("scenario")["value"] for _, rows in sweep.groupby("cell", sort=False)]
    keys = [values.reindex(summary.index).fillna(0.0) for values in reversed(axes)]
    return summary.iloc[np.lexsort(keys)] if keys else summary


def sweep_curves(study: StudyFolder) -> list[SweepCurves]:
    """For each network, the prices that move most, against the values of the first sweep.

    With further sweeps, it shows one node or bus, with a curve for each combination of theirs.
    """
    sweep = study.sweep
    first = sweep.drop_duplicates("scenario").set_index("scenario")
    if first.empty or first["value"].isna().any() or first["unit"].nunique() > 1:
        return []
    others = {name: name.partition("; ")[2] for name in first.index}
    values, curves = np.unique(first["value"]), []
    for table, prices in (("nodes", study.prices), ("buses", study.bus_prices)):
        if prices["price"].notna().any():
            wide = prices["price"].groupby(level=[0, -1], sort=False).max().unstack()
            wide = wide.reindex(first.index).dropna(axis=1, how="all")
            moves = (wide.max() - wide.min()).sort_values(ascending=False, kind="stable")
            lines = {}
            for other, rows in wide.groupby(others, sort=False):
                by_value = rows.groupby(first["value"]).first().reindex(values)
                for id in moves.index[: 1 if other else MOST_CURVES]:
                    name = words.element(table, str(id)) + f", with {other}" * bool(other)
                    lines[name] = by_value[id].to_numpy()
            unit, shown = prices.attrs["units"]["price"], dict([*lines.items()][:MOST_CURVES])
            curves.append(SweepCurves(swept_cells(study)[0], values, unit, shown))
    return curves
