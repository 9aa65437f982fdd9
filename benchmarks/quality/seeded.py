"""Welfare, mixtures and prices of seeded markets of several gases, against the model for Ipopt."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import gaslmp
from benchmarks.awkward.cleared import Remark, note
from benchmarks.awkward.examination import Finding, guarded
from benchmarks.quality.ipopt_model import Dispatch, Model
from benchmarks.quality.markets import tables
from gaslmp import Case, Result
from gaslmp.tables.resolved import SECONDS_PER_DAY, Floats

_WELFARE, _SHARE, _PRICE = 1e-6, 1e-4, 1e-3
_USUAL_PRICE = 0.4
_PROBES, _WET = (0.1, 0.02, 4e-3, 8e-4), 0.1
"""In kg/s."""


def examine(seed: int) -> Iterator[Finding]:
    yield from guarded(seed, "Ipopt", partial(against_ipopt, seed))
    yield from guarded(seed, "alike gases", partial(against_one_gas, seed))


def against_ipopt(seed: int) -> Iterator[Remark]:
    stated = tables(seed)
    result, model = gaslmp.clear(Case.from_frames(**stated), units="si"), Model(stated)
    yield Remark(result.status, "", result.welfare is None)
    if result.welfare is None:
        return
    nodes, gases = ([row["id"] for row in stated[name]] for name in ("nodes", "gases"))
    mixtures = result.mixtures.set_index(["node", "gas"])
    shares = mixtures["share"].unstack().reindex(index=nodes, columns=gases).to_numpy(na_value=0.0)
    nearby, welfare = _around(model, result, shares, stated), result.welfare / SECONDS_PER_DAY
    optima = sorted(model.optima() + nearby, key=lambda each: -each.welfare)
    if not nearby and all(each.welfare < welfare * (1 - _WELFARE) for each in optima):
        yield note("Ipopt finds less, and fails from gaslmp's dispatch")
        return
    best = optima[0]
    allowed, detail = _WELFARE * (1 + abs(welfare)), f"{welfare:.8g} against {best.welfare:.8g}"
    if result.bound is not None and result.bound / SECONDS_PER_DAY < best.welfare - allowed:
        yield Remark("bound differs", detail)
    if abs(welfare - best.welfare) > allowed:
        yield Remark("welfare is lower" if welfare < best.welfare else "welfare is higher", detail)
        return
    yield note("welfare agrees")
    error = np.abs(shares - best.shares)[best.inflow > _WET].max(initial=0.0)
    yield Remark("mixtures differ", f"{error:.1e}") if error > _SHARE else note("mixtures agree")
    tied = {each.forwards: each for each in optima[::-1] if each.welfare > best.welfare - 1e-7}
    for node in np.flatnonzero(best.inflow > _WET):
        rows = [mixtures.loc[nodes[node], gas] for gas in gases] + [result.nodes.loc[nodes[node]]]
        for gas, row in enumerate(rows):
            for sign, end in ((1, "price_high"), (-1, "price_low")):
                (probe := np.zeros((len(nodes), len(rows))))[node, gas] = sign
                if np.isfinite(row[end]):
                    what = "a gas's price" if gas < len(gases) else "a node's price"
                    costs = (_cost(model, [*tied.values()], size * probe) for size in _PROBES)
                    yield _verdict(what, f"{nodes[node]} {gas} {end}", row[end], costs)


def _around(model: Model, result: Result, shares: Floats, stated: dict[str, Any]) -> list[Dispatch]:
    """From a cold start Ipopt often ends where a part of the network is dry."""
    traded, nodes = result.orders, result.nodes
    orders, heat = (
        stated["orders"],
        {row["id"]: row["heating_value [MJ/kg]"] for row in stated["gases"]},
    )
    sizes = [
        1.0 if "max [kg/s]" in row else heat.get(row["id"], at / 1e6) / 1e3
        for row, at in zip(orders, nodes["heating_value"][traded["node"]].fillna(0), strict=True)
    ]
    rest = np.append(result.compressors[["flow", "ratio"]], traded["quantity"] * sizes)
    mixed = np.where(shares.any(axis=1, keepdims=True), shares, np.eye(shares.shape[1])[0])
    bars = nodes["pressure"].to_numpy() / 1e5
    return model.around(result.pipes["flow"].to_numpy(), mixed, bars, rest.astype(float))


def _cost(model: Model, tied: list[Dispatch], probe: Floats) -> float:
    """The loss of welfare for each kg of a firm order, extrapolated to one of no size."""

    def welfare(share: float) -> float:
        found = (model.solved(each.forwards, each.x, share * probe) for each in tied)
        return max((each.welfare for each in found if each), default=np.nan)

    loss = 3 * max(each.welfare for each in tied) - 4 * welfare(0.5) + welfare(1.0)
    return float(loss / probe.sum())


def _verdict(what: str, where: str, price: float, costs: Iterator[float]) -> Remark:
    """A large probe may cross a kink, and a small one drown in Ipopt's error. Two must concur."""
    allowed, seen = _PRICE * (abs(price) + _USUAL_PRICE), list[float]()
    for cost in costs:
        if abs(price - cost) <= allowed:
            return note(f"{what} agrees")
        seen.append(cost)
    if (np.abs(np.diff(seen)) <= allowed).any():
        return Remark(f"{what} differs", f"{where} {price:.6g} against {np.round(seen, 6)}")
    return note(f"{what} has no reference", where)


def against_one_gas(seed: int) -> Iterator[Remark]:
    """With each gas made like that of the settings, and no carbon price."""
    stated = tables(seed)
    stated["settings"]["carbon_price [$/t]"] = 0.0
    stated["gases"] = [stated["gases"][0] | {"id": row["id"]} for row in stated["gases"]]
    alike = gaslmp.clear(Case.from_frames(**stated), units="si")
    del stated["gases"]
    stated["orders"] = [row | {"gas": None} for row in stated["orders"]]
    stated["nodes"] = [dict(list(row.items())[:3]) for row in stated["nodes"]]
    one = gaslmp.clear(Case.from_frames(**stated), units="si")
    is_same = np.allclose(_figures(alike), _figures(one), _WELFARE, _WELFARE, equal_nan=True)
    yield note("agrees") if is_same else Remark("differs", f"{_figures(alike) - _figures(one)}")


def _figures(result: Result) -> Floats:
    return np.append(result.nodes[["price_low", "price_high"]], result.welfare or 0.0)
