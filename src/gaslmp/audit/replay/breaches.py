"""The limits that a replay passes."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from gaslmp.audit.checks import MASS_TOLERANCE
from gaslmp.audit.gas import inverse_z
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.replay.cells import Samples
from gaslmp.tables.gases import QUALITY_LIMITS, Measure
from gaslmp.tables.resolved import Flags, Floats

_NOISE = 1e-4
"""A smaller share is the integration's own error."""
_LEAST_HYDROGEN = 0.01


class Breach(NamedTuple):
    table: str
    id: str
    limit: str
    time: datetime
    value: float
    """The limit, in SI."""
    reached: float
    share: float
    """How far it is passed: as a share of the pressure that would meet it, or of a flow limit."""


class _Limited(NamedTuple):
    """Figures have a row for each sample, and a column for each row of the table."""

    table: str
    limit: str
    reached: Floats
    applies: Flags
    scale: Floats
    """What an excess is a share of."""


def breaches(cleared: KKTResiduals, step: int, samples: Samples) -> Iterator[Breach]:
    """The worst of each limit within a substep."""
    start = cleared.case.horizon.starts[step]
    for table, limit, reached, applies, scale in _limited(cleared, step, samples):
        value = cleared.case[table][limit][step]
        above = (reached - value) / scale
        is_exact = limit in ("p_fixed", "pressure_loss")
        excess = np.abs(above) if is_exact else above if limit.endswith("max") else -above
        excess = np.where(applies & np.isfinite(excess), excess, 0.0)
        for row in np.flatnonzero((excess > _NOISE).any(axis=0)):
            at, id = excess[:, row].argmax(), cleared.case[table].ids[row]
            time = start + timedelta(seconds=round(samples.seconds[at]))
            yield Breach(table, id, limit, time, value[row], reached[at, row], excess[at, row])


def _limited(cleared: KKTResiduals, step: int, samples: Samples) -> Iterator[_Limited]:
    case, pressure = cleared.case, np.maximum(samples.pressure, 1.0)
    nodes, pipes, orders = case["nodes"], case["pipes"], case["orders"]
    is_fixed, serves = np.isfinite(nodes["p_fixed"][step]), nodes["in_service"][step]
    for limit, applies in (("p_min", ~is_fixed), ("p_max", ~is_fixed), ("p_fixed", is_fixed)):
        yield _Limited(
            "nodes", limit, pressure[:, : len(nodes)], serves & applies, nodes[limit][step]
        )
    if case.gases is not None and samples.shares is not None:
        qualities = case.gases.qualities(samples.shares[:, : len(nodes)], nodes["measure"])
        for limit, (quality, _) in QUALITY_LIMITS.items():
            # A limit of no hydrogen at all is judged as one of 1% would be.
            scale = np.maximum(nodes[limit][step], _LEAST_HYDROGEN)
            yield _Limited("nodes", limit, qualities[quality], serves, scale)
    taken = cleared.market.outcome.tables["orders"]["quantity"][case.market_step[step]]
    takes = taken > MASS_TOLERANCE * cleared.flow_scale
    yield _Limited(
        "orders", "p_min", pressure[:, orders.links["node"]], takes, orders["p_min"][step]
    )
    for end, flow in zip((cleared.pipe_start, cleared.pipe_end), samples.pipe_flows, strict=True):
        serves = pipes["in_service"][step]
        for limit in ("p_min", "p_max"):
            yield _Limited("pipes", limit, pressure[:, end], serves, pipes[limit][step])
        for limit in ("flow_min", "flow_max"):
            size = np.abs(pipes[limit][step])
            yield _Limited("pipes", limit, flow, serves, np.where(size, size, cleared.flow_scale))
    for name in (each for each in ("compressors", "regulators") if len(case[each])):
        yield from _of_stations(cleared, name, step, pressure, samples.shares)
    for name, limit, modes in (
        ("valves", "dp_max", ("closed",)),
        ("resistors", "pressure_loss", ("forward", "backward")),
    ):
        if len(case[name]):
            one, other = (pressure[:, end] for end in cleared.ends(name))
            applies = np.isin(cleared.outcome.tables[name]["mode"][step], modes)
            applies &= case[name]["in_service"][step]
            yield _Limited(name, limit, np.abs(one - other), applies, np.maximum(one, other))


def _of_stations(
    cleared: KKTResiduals, name: str, step: int, pressure: Floats, shares: Floats | None
) -> Iterator[_Limited]:
    case, table, results = cleared.case, cleared.case[name], cleared.outcome.tables[name]
    works, ends = results["mode"][step] == "active", np.array(cleared.ends(name))
    # A result of format 1 names no direction.
    is_named = "direction" in results
    backwards = results["direction"][step] == "backward" if is_named else results["flow"][step] < 0
    inlet, outlet = (pressure[:, end] for end in np.where(backwards, ends[::-1], ends))
    ratio = outlet / inlet
    for limit, reached in (
        ("ratio_min", ratio),
        ("ratio_max", ratio),
        ("p_in_min", inlet),
        ("p_out_max", outlet),
    ):
        yield _Limited(name, limit, reached, works, table[limit][step])
    if name == "regulators":
        yield from (
            _Limited(name, limit, inlet - outlet, works, inlet) for limit in ("dp_min", "dp_max")
        )
        return
    over_z = np.where(np.isnan(table["efficiency"][step]), 1.0, inverse_z(case, inlet).value)
    work = table["power_coefficient"][step] / over_z * np.abs(results["flow"][step])
    if case.gases is not None and shares is not None:
        measure = np.where(np.isnan(table["efficiency"][step]), Measure.MASS, Measure.VOLUME)
        sent = shares[:, np.where(backwards, ends[1], ends[0])]
        work = work * (sent * case.gases.measures[measure]).sum(axis=-1)
    exponent = case.gas.compression_exponent
    lifted = ratio**exponent
    yield _Limited(name, "power_max", work * (lifted - 1), works, work * exponent * lifted)
