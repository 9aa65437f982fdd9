"""A pulse of hydrogen in one long pipe: when it arrives, and how far it spreads."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from gaslmp import Case, Result
from gaslmp.api.result import tables_of
from gaslmp.audit.replay import replay
from gaslmp.tables.resolved import Floats

LENGTH, _WIDTH, _SOUND_SPEED, _FRICTION = 100e3, 0.6, 350.0, 0.01
_FLOW, _INLET = 50.0, 60e5
_START, _HOURS, _PULSE = datetime(2027, 1, 15), 24, range(2, 4)


class Pulse(NamedTuple):
    """In hours: the mean of its time on the way, and the deviation that the way adds."""

    delay: float
    spread: float


def pulse_case(segment_km: float = 10.0, substep_minutes: float = 60.0) -> Case:
    """A steady offtake, and for two hours so little hydrogen that the hydraulics hardly change."""
    series = [
        {"time": _START + timedelta(hours=hour), "table": "orders", "id": "hydrogen"}
        | {"column": column, "value": 2.0 * (hour in _PULSE), "unit": "MW"}
        for hour in range(_HOURS)
        for column in ("min", "max")
    ]
    settings = {"sound_speed [m/s]": _SOUND_SPEED, "specific_gravity": 0.6}
    settings |= {"heating_value [MJ/kg]": 52.0, "segment_length [km]": segment_km}
    size = {"length [m]": LENGTH, "diameter [m]": _WIDTH, "friction": _FRICTION}
    hydrogen = {"heating_value [MJ/kg]": 141.8, "specific_gravity": 0.0696, "hydrogen": 1.0}
    return Case.from_frames(
        settings=settings | {"substep [min]": substep_minutes},
        gases=[{"id": "hydrogen"} | hydrogen],
        nodes=[
            {"id": "inlet", "p_fixed [Pa]": _INLET},
            {"id": "town", "p_min [Pa]": 20e5, "p_max [Pa]": _INLET},
        ],
        pipes=[{"id": "main", "from": "inlet", "to": "town"} | size],
        orders=[
            {"id": "gas", "node": "inlet", "side": "offer", "price [$/MWh]": 25, "max [MW]": 9e3},
            {"id": "hydrogen", "node": "inlet", "side": "offer", "price [$/MWh]": 9}
            | {"gas": "hydrogen"},
            {"id": "town", "node": "town", "side": "bid", "price [$/MWh]": 60}
            | {"max [MW]": 52 * _FLOW},
        ],
        series=series,
    )


def transit_hours() -> float:
    """The integral of 1/velocity along the pipe in steady flow, which is its gas over its flow."""
    area = np.pi * _WIDTH**2 / 4
    fall = _FRICTION * LENGTH * (_SOUND_SPEED * _FLOW / area) ** 2 / _WIDTH
    mean_pressure = 2 * (_INLET**3 - (_INLET**2 - fall) ** 1.5) / (3 * fall)
    return float(area * LENGTH * mean_pressure / _SOUND_SPEED**2 / _FLOW / 3600)


def predicted_spread(segment_km: float, substep_minutes: float) -> float:
    """What a diffusion of u·Δx/2 + u²·Δt/2 would give."""
    transit = transit_hours()
    return float(np.sqrt(transit**2 * 1e3 * segment_km / LENGTH + transit * substep_minutes / 60))


def cleared_pulse(result: Result) -> Pulse:
    hydrogen = result.nodes["hydrogen"].unstack()[["inlet", "town"]].to_numpy()
    return _pulse(hydrogen, tables_of(result).resolved.substep / 3600)


def replayed_pulse(result: Result) -> Pulse:
    results = tables_of(result)
    hydrogen = replay(results.resolved, results.outcome).hydrogen
    assert hydrogen is not None
    return _pulse(hydrogen, 0.0)


def _pulse(hydrogen: Floats, substep: float) -> Pulse:
    """From each hour's share: at the inlet throughout, and at the town in its last `substep`."""
    hours, weights = np.arange(len(hydrogen))[:, None], hydrogen / hydrogen.sum(axis=0)
    mean = (hours * weights).sum(axis=0)
    variance = ((hours - mean) ** 2 * weights).sum(axis=0)
    return Pulse(mean[1] - mean[0] + (1 - substep) / 2, np.sqrt(variance[1] - variance[0]))
