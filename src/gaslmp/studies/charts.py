"""The charts of a study: prices against the values of a sweep, and its listings ranked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gaslmp.report import words
from gaslmp.report.charts import MOST_CURVES, BarChart, Curve, LineChart
from gaslmp.report.commodities import GAS, Commodity
from gaslmp.report.listing import Listing
from gaslmp.studies.folder import StudyFolder

_MOST_CHARTS = 4


def swept_cells(study: StudyFolder) -> list[str]:
    """Such as "orders.s1.price [$/kg]"."""
    rows = study.sweep.drop_duplicates("cell")
    pairs = zip(rows["cell"], rows["unit"], strict=True)
    return [f"{cell} [{unit}]" if unit else cell for cell, unit in pairs]


def bars(key: str, title: str, listing: Listing, quantity: str, names: Sequence[str]) -> BarChart:
    """Of those columns of a ranked listing."""
    first, own = next(iter(listing.columns.values())), [listing.columns[name] for name in names]
    values, status = {each.title: each.cells for each in own}, listing.columns.get("status")
    digits, blanks = own[0].digits or words.Digits(2), status.written() if status else ()
    return BarChart(key, title, first.written(), quantity, own[0].unit, digits, values, blanks)


def sweeps(study: StudyFolder, network: Commodity) -> Iterator[LineChart]:
    """The prices that move most, against the values of the first sweep.

    With further sweeps, each place has a chart, with a curve for each combination of theirs.
    """
    first = study.sweep.drop_duplicates("scenario").set_index("scenario")
    if first.empty or first["value"].isna().any() or first["unit"].nunique() > 1:
        return
    prices, (cell, *further) = (
        study.prices if network is GAS else study.bus_prices,
        swept_cells(study),
    )
    wide = prices["price"].groupby(level=[0, -1], sort=False).max().unstack()
    wide = wide.reindex(first.index).dropna(axis=1, how="all")
    ids = (wide.max() - wide.min()).sort_values(ascending=False, kind="stable").index
    values, others = (
        np.unique(first["value"]),
        {name: name.partition("; ")[2] for name in first.index},
    )
    frames = {
        str(other): rows.groupby(first["value"]).first().reindex(values)
        for other, rows in wide.groupby(others, sort=False)
    }
    most, names = (
        _MOST_CHARTS if further else MOST_CURVES,
        {id: words.element(network.places, str(id)) for id in ids},
    )
    note = f"Of {len(ids):,} {network.places}, the {most} whose prices move most are drawn. " * (
        len(ids) > most
    )
    if further:
        lines = {f" at {names[id]}": {it: frames[it][id] for it in frames} for id in ids[:most]}
        note += f"Each curve is for a value of {'; '.join(further)}. "
        note += f"The first {MOST_CURVES} of {len(frames):,} are drawn. " * (
            len(frames) > MOST_CURVES
        )
    else:
        lines = {"": {names[id]: next(iter(frames.values()))[id] for id in ids[:most]}}
    quantity, digits = "Highest price" if study.intraday else "Price", words.Digits.to_suit(wide)
    for number, (where, own) in enumerate(lines.items() if len(ids) else ()):
        named = zip(range(MOST_CURVES), own.items(), strict=False)
        curves = [Curve(name, values, each.to_numpy(), "dots", n) for n, (name, each) in named]
        title, unit = f"Price of {network.name}{where}", study.units[network.price]
        yield LineChart(
            f"sweep_{network.places}_{number}",
            title,
            cell,
            quantity,
            unit,
            digits,
            [curves],
            note.strip(),
        )
