"""A checked case as SI arrays: what the solver and the audit read.

Units are Pa (absolute), m, s, kg, kg/s, W, J/kg, kg/J, currency/kg and currency/J.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.tables.gases import Gases
from gaslmp.tables.mesh import STAGE_SHARES, STAGE_TIMES, Mesh

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

# A saved result holds its case as stated, so each result format fixes the rules that resolve it.
RESULT_FORMAT = 4

GRAVITY = 9.80665
SECONDS_PER_DAY = 86_400.0
DAYS_PER_MONTH = 365.25 / 12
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
    """The time steps. A steady market is one step of a day, with no clock time.

    Several steps without a clock time are states: steady markets that stand side by side.
    """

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
    first_day: date | None = None
    """The date on which the first gas day starts."""

    @property
    def intraday(self) -> bool:
        return bool(self.starts)

    @property
    def steps(self) -> int:
        return len(self.seconds)

    @property
    def states(self) -> int:
        return 1 if self.intraday else self.steps

    @property
    def state(self) -> Indices:
        """For each step."""
        return np.arange(self.steps) * (not self.intraday)

    def by_state(self, amounts: NDArray[Any]) -> Floats:
        """Each state's sum of some figures of shape (steps, rows)."""
        return np.asarray(amounts.reshape(self.states, amounts.size // self.states).sum(axis=1))

    def periods(self, kind: str) -> tuple[Indices, Floats]:
        """Each step's `gas_day`, `month` or `horizon`, and the part of each that is covered."""
        if kind == "gas_day":
            return self.day, self.day_share
        if kind == "horizon" or self.first_day is None:
            share = 1.0 if kind == "horizon" else 1 / DAYS_PER_MONTH
            return self.state, np.full(self.states, share)
        days = np.datetime64(self.first_day) + np.arange(len(self.day_share))
        months, month = np.unique(days.astype("datetime64[M]"), return_inverse=True)
        length = (months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")
        return month[self.day], np.bincount(month, self.day_share) / length.astype(float)

    def substeps(self, longest: float) -> Indices:
        """Into how many equal parts each step is cut. NaN leaves them whole."""
        counts = np.fmax(np.ceil(self.seconds / (longest if self.intraday else np.nan) - 1e-9), 1)
        return np.asarray(counts.astype(np.intp))


@dataclass(frozen=True)
class PipeProfile:
    """Pressures at fractions of a pipe's length, rising from 0 (`from`) to 1 (`to`)."""

    position: Floats
    pressure: Floats
    mixture: tuple[Floats, Floats] | None = None
    """With several gases: other such fractions, and each gas's share of the mass at each."""

    def shares(self, positions: Floats, gases: Gases) -> Floats:
        """The mixture at these fractions. Shares of the mass are linear between those stated."""
        assert self.mixture is not None
        stated, by_mass = self.mixture
        energy = np.array([np.interp(positions, stated, each) for each in by_mass.T]).T / gases.mass
        return np.asarray(energy / energy.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Resolved:
    tables: Mapping[str, Table]
    """Every element's table, empty where the case has none."""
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
    mode_interval: float = np.inf
    substep: float = np.nan
    base_power: float = 1e8
    reference_bus: int = -1
    switch_gain: float = 0.0
    gases: Gases | None = None
    """None if the settings' gas is the only one."""
    mesh: Mesh | None = None
    """With one, `substep` and `segment_length` do not count."""
    in_steps: Resolved | None = None
    """If this case's steps are substeps, the case that it was cut from."""

    def __getitem__(self, table: str) -> Table:
        return self.tables[table]

    @property
    def market(self) -> Resolved:
        """The case in the steps that orders, modes and prices keep to."""
        return self.in_steps or self

    @cached_property
    def market_step(self) -> Indices:
        """For each of this case's steps."""
        if self.in_steps is None:
            return np.arange(self.horizon.steps)
        return np.repeat(np.arange(len(self.substep_counts)), self.substep_counts)

    @cached_property
    def substep_counts(self) -> Indices:
        """For each of the market's steps."""
        if self.mesh is not None:
            return 2 * np.bincount(self.mesh.step)
        return self.market.horizon.substeps(self.market.substep)

    @cached_property
    def segment_counts(self) -> Indices:
        """For each pipe. In a steady market a pipe is one segment."""
        if self.mesh is not None:
            return self.mesh.segments
        needed = np.ceil(self["pipes"]["length"][0] / self.segment_length - 1e-9)
        return np.asarray(np.maximum(needed * self.horizon.intraday, 1).astype(np.intp))

    @cached_property
    def share_of_step(self) -> Floats:
        """The part of the market's step that each of this case's steps is, as a column."""
        return (self.horizon.seconds / self.market.horizon.seconds[self.market_step])[:, None]

    @cached_property
    def pressure_times(self) -> Floats:
        """For each of this case's steps, the seconds from the start to when its pressures hold."""
        seconds = self.horizon.seconds
        if self.mesh is None:
            return np.cumsum(seconds)
        pairs = seconds.reshape(-1, 2).sum(axis=1, keepdims=True)
        return np.asarray((np.cumsum(pairs, axis=0) + pairs * (STAGE_TIMES - 1)).ravel())

    def step_means(self, values: Floats) -> Floats:
        """The mean over each of the market's steps, of figures that have a row for each substep."""
        return np.asarray(np.add.reduceat(values * self.share_of_step, self.first_substep))

    @cached_property
    def first_substep(self) -> Indices:
        """For each of the market's steps."""
        return np.flatnonzero(np.diff(self.market_step, prepend=-1))

    @cached_property
    def mode_period(self) -> Indices:
        """For each step. Modes are held over the steps that have the same one."""
        horizon = self.market.horizon
        if not horizon.intraday:
            return horizon.state
        whole = np.searchsorted(horizon.first_parts, np.arange(horizon.steps), side="right") - 1
        intervals = np.floor(whole * horizon.whole_step / self.mode_interval + 1e-9)
        return np.unique(intervals, return_inverse=True)[1][self.market_step]

    @property
    def is_periodic(self) -> bool:
        """Whether the horizon ends as it began. Up to result format 3, only one with pipes did."""
        can_repeat = self.format_version >= 4 or bool(len(self["pipes"]))
        return self.horizon.intraday and self.initial_state is None and can_repeat

    def in_substeps(self) -> Resolved:
        """The case as the physics sees it: each step cut into substeps that have its values."""
        horizon, counts = self.horizon, self.substep_counts
        if counts.max() == 1 or self.in_steps is not None:
            return self
        step = np.repeat(np.arange(len(counts)), counts)
        seconds = (horizon.seconds / counts)[step]
        if self.mesh is not None:
            seconds = horizon.seconds[step] * np.outer(self.mesh.share, STAGE_SHARES).ravel()
        elapsed = np.cumsum(seconds) - seconds
        elapsed -= elapsed[np.searchsorted(step, step)]
        starts = tuple(
            horizon.starts[own] + timedelta(seconds=round(after, 3))
            for own, after in zip(step.tolist(), elapsed.tolist(), strict=True)
        )
        finer = replace(horizon, starts=starts, seconds=seconds, day=horizon.day[step])
        tables = {
            name: replace(table, columns=_repeated(table.columns, step))
            for name, table in self.tables.items()
        }
        return replace(self, tables=tables, horizon=finer, substep=np.nan, in_steps=self)


def _repeated(columns: Mapping[str, NDArray[Any]], step: Indices) -> dict[str, NDArray[Any]]:
    def cut(values: NDArray[Any]) -> NDArray[Any]:
        if values.ndim < 2:
            return values
        is_constant = values.strides[0] == 0
        return (
            np.broadcast_to(values[0], (len(step), values.shape[1]))
            if is_constant
            else values[step]
        )

    return {name: cut(values) for name, values in columns.items()}
