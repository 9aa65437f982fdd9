"""A checked case as SI arrays: what the solver and the audit read.

Units are Pa (absolute), m, s, kg, kg/s, W, J/kg, kg/J, currency/kg and currency/J.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

# A saved result holds its case as stated, so each result format fixes the rules that resolve it.
RESULT_FORMAT = 3

GRAVITY = 9.80665
SECONDS_PER_DAY = 86_400.0
# A ratio of pressures has no meaning at a vacuum, so no p_min is lower than this.
PRESSURE_FLOOR = 1e3
# The p_max of a node that states none: above any transmission pipeline's.
PRESSURE_CEILING = 3e7
# A greater limit on a pressure stands for "no limit", and is taken as empty.
HIGHEST_PRESSURE = 10 * PRESSURE_CEILING


@dataclass(frozen=True)
class Table:
    """One table with its defaults filled in and its rows sorted by id.

    Sorting makes everything downstream blind to the order of the user's rows.
    """

    ids: NDArray[np.object_]
    input_order: Indices
    """`ids[input_order]` lists the rows as the user did."""
    columns: Mapping[str, NDArray[Any]]
    """Numbers and `in_service` have shape (steps, rows); text and other flags, (rows,).

    An absent limit is infinite, another absent number is NaN, and absent text is "".
    """
    links: Mapping[str, Indices]
    """For each column that names a node or a pipe, that row's index, or -1."""

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]


@dataclass(frozen=True)
class Gas:
    """The properties of the gas. A result gives them in its `units`; elsewhere they are SI.

    Attributes:
        sound_speed: The isothermal speed of sound (speed). For a real gas, that at Z = 1.
        standard_density: At 60 °F and 1 atm (density); NaN if the case does not give it.
        compression_exponent: The x in a compressor's ratio^x − 1, without a unit.
        heating_value: Energy for each unit of gas (heating_value); NaN if it is not given.
    """

    sound_speed: float
    standard_density: float
    compression_exponent: float
    heating_value: float


@dataclass(frozen=True)
class Horizon:
    """The time steps. A steady market is one step of a day, with no clock time."""

    starts: tuple[datetime, ...]
    seconds: Floats
    day: Indices
    """The gas day of each step, counted from 0."""
    day_share: Floats
    """The part of each gas day that the horizon covers; daily totals are scaled by it."""
    whole_step: float = SECONDS_PER_DAY
    """The seconds of the step that was asked for. A gas day's start cuts one into parts."""
    first_parts: tuple[int, ...] = (0,)
    """The step with which each whole step starts."""

    @property
    def intraday(self) -> bool:
        return bool(self.starts)

    @property
    def steps(self) -> int:
        return len(self.seconds)


@dataclass(frozen=True)
class PipeProfile:
    """Pressures at fractions of a pipe's length, rising from 0 (`from`) to 1 (`to`)."""

    position: Floats
    pressure: Floats


@dataclass(frozen=True)
class Resolved:
    tables: Mapping[str, Table]
    """Every element table and `orders`, empty where the case has none."""
    gas: Gas
    horizon: Horizon
    reference_node: int
    """Index into `nodes`, or -1 to let the product choose."""
    value_of_lost_load: float
    """NaN when firm demand cannot be curtailed."""
    segment_length: float
    initial_state: tuple[PipeProfile, ...] | None
    """One profile for each pipe, or None for a periodic horizon."""
    linepack_target: float
    """Least total linepack at the end of a horizon that has an initial state; NaN: as at first."""
    format_version: int = RESULT_FORMAT
    """The result format whose rules made the steps and the limits; older only for a saved one."""
    inverse_z: tuple[float, float] = (1.0, 0.0)
    """b1 and b2 in density = p·(b1 + b2·p) / sound_speed²."""

    def __getitem__(self, table: str) -> Table:
        return self.tables[table]
