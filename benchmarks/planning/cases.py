"""A planner's questions, laid on the markets that are timed. All of it is synthetic."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

import gaslmp
from gaslmp import Case

Row = dict[str, Any]
FRICTION = {"north": 1.25, "east": 0.85, "south": 1.1, "west": 1.4, "centre": 0.95}
"""The true friction of each group of pipes, over the case's."""
SIGMA, BAD_METER_BIAS = 0.1, 1.0
"""In bar."""


def header(frame: pd.DataFrame, column: str) -> str | None:
    """With its unit."""
    return next((each for each in frame.columns if each.split(" [")[0] == column), None)


def change(table: str, id: str, column: str, value: object, **key: object) -> Row:
    """A row of a long table. `column` may have a unit."""
    name, _, unit = column.rstrip("]").partition(" [")
    return {**key, "table": table, "id": id, "column": name, "value": value, "unit": unit}


def with_redispatch(case: Case, share_of_bids: float) -> Case:
    """After a contingency, an offer may move by its size, and a bid by a share of its own."""
    orders, column = case.orders, header(case.orders, "max")
    if column is None:
        return case
    sizes = (orders[column] * np.where(orders["side"] == "bid", share_of_bids, 1.0)).dropna()
    rows = [{"id": id, f"redispatch_{column}": size} for id, size in sizes.items()]
    return case.overlay(Case.from_frames(orders=rows))


def with_projects(case: Case, count: int, demands: tuple[float, ...], seed: int) -> Case:
    """Loops, wider pipes and uprated stations, and scenarios with those factors on the bids.

    Half of the projects are where the market is tightest, and cost about what they are worth.
    """
    random, ranking = np.random.default_rng(seed), gaslmp.sensitivity(case, effort="fast")
    worth = ranking.inputs.set_index("input")["worth"].fillna(0.0)
    worth = worth.filter(regex=r"^pipes.*diameter$|^compressors.*power_max$")
    names = [f"pipes.{id}.diameter" for id in case.pipes.index]
    tight = list(worth.index[worth > 0][: (count + 1) // 2])
    chosen = [*tight, *random.permutation([it for it in names if it not in tight])][:count]
    usual = worth[tight].min() if tight else 1.0
    tables: dict[str, list[Row]] = {"projects": [], "project_changes": [], "pipes": []}
    for name in chosen:
        table, id, column = name.split(".")
        cost = 365 * max(worth.get(name, 0.0), usual) * random.uniform(0.5, 10)
        tables["projects"].append({"id": name, f"cost [{case.units['money']}/yr]": cost})
        if table == "pipes" and random.random() < 0.7:
            row = case.pipes.loc[id].dropna().to_dict()
            tables["pipes"].append(row | {"id": f"{id} loop", "in_service": "no"})
            made = change(table, f"{id} loop", "in_service", "yes", project=name)
        else:
            made = change(table, id, column, "x1.2" if table == "pipes" else "x1.5", project=name)
        tables["project_changes"].append(made)
    tables["scenarios"] = [
        change("orders", "bids", "quantity", f"x{each}", scenario=f"x{each}") for each in demands
    ]
    days = 365 * random.dirichlet(np.full(len(demands), 4.0))
    tables["scenario_weights"] = [
        {"scenario": f"x{each}", "days": own} for each, own in zip(demands, days, strict=True)
    ]
    return case.overlay(Case.from_frames(**{k: v for k, v in tables.items() if v}))


def with_meters(case: Case, days: int, share: float, seed: int) -> tuple[Case, str]:
    """The case with each day's nomination and readings, and the node whose meter reads high.

    The readings are those of a network with `FRICTION`, cleared. How each station ran is not told.
    """
    random, pipes = np.random.default_rng(seed), case.pipes
    friction = pd.Series(case.resolve()["pipes"]["friction"][0], case.resolve()["pipes"].ids)
    groups = pd.Series(random.choice(list(FRICTION), len(pipes)), pipes.index)
    stated = pd.DataFrame({"friction": friction, "#group": groups}).rename_axis("id").reset_index()
    case = case.with_values("pipes", "roughness", None).overlay(Case.from_frames(pipes=stated))
    true = case.with_values("pipes", "friction", friction * groups.map(FRICTION))
    nodes = random.choice(case.nodes.index, round(share * len(case.nodes)), replace=False)
    series, readings, unit = list[Row](), list[Row](), case.units["flow"]
    for day in range(days):
        sizes = case.orders[f"max [{unit}]"] * random.uniform(0.5, 1.3, len(case.orders))
        result = gaslmp.clear(true.with_values("orders", "max", sizes), effort="fast")
        time, taken = datetime(2026, 1, 1) + timedelta(days=day), result.orders["quantity"]
        for id, quantity in taken.drop(taken.idxmax()).items():
            series.append(change("orders", str(id), f"quantity [{unit}]", quantity, time=time))
        # One order is left free, to balance the rest.
        for limit, value in (("min", 0.0), ("max", 2 * taken.max())):
            series.append(
                change("orders", str(taken.idxmax()), f"{limit} [{unit}]", value, time=time)
            )
        read = result.nodes["pressure"][nodes] + random.normal(0, SIGMA, len(nodes))
        read[nodes[0]] += BAD_METER_BIAS
        readings += [
            change("nodes", str(id), "pressure [bar]", value, time=time, sigma=SIGMA)
            for id, value in read.items()
        ]
    return case.overlay(Case.from_frames(series=series, measurements=readings)), str(nodes[0])
