"""A point's mixtures, worked out from its flows and pressures."""

from __future__ import annotations

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats, Indices, sum_at

_OVERSHOOT = 0.1
"""How far a share may lie beyond 0 and 1. A scheme of higher order takes it a little way there."""
_ROUNDS = 3
"""Linepack's energy depends on its mixture, and the mixture on that energy."""


def stated_shares(formulation: Formulation, x: Floats) -> Floats:
    """For each step and vertex, shares of the basis that make the mixture which the point has."""
    assert formulation.mixing is not None
    return formulation.mixing.mixtures.stated(x)[formulation.mixing.mixtures.zone]


def in_other_zones(old: Formulation, x: Floats, new: Formulation) -> Floats:
    """The same dispatch in a program of the same market that has other zones."""
    start = _carried(old, old.values(x), new, new.values(new.start))
    return with_mixtures_met(new, start / new.scales.variable, stated_shares(old, x))


def costs_in_other_zones(old: Formulation, reduced_costs: Floats, new: Formulation) -> Floats:
    """Likewise for reduced costs. Those of what mixing adds are NaN, unless it is a flow."""
    assert old.mixing is not None and new.mixing is not None
    found = _carried(old, reduced_costs, new, np.full(len(new.start), np.nan))
    found[new.passive.driving] = reduced_costs[old.passive.driving]
    return found


def _carried(old: Formulation, figures: Floats, new: Formulation, into: Floats) -> Floats:
    """Apart from those of mixing, both programs have the same variables in the same order."""
    assert old.mixing is not None and new.mixing is not None
    kept = np.delete(np.arange(len(into)), new.mixing.variables)
    into[kept] = np.delete(figures, old.mixing.variables)
    return into


def with_mixtures_met(
    formulation: Formulation, x: Floats, guess: Floats | None = None, least: float = 0.0
) -> Floats:
    """The point with all that mixing adds. `guess` and `least` are as in `Transport.traced`."""
    if (mixing := formulation.mixing) is None:
        return x
    mixtures, scale, values = mixing.mixtures, formulation.scales.variable, formulation.values(x)
    flows = values[mixing.flows[mixing.is_split]]
    values[mixing.ways[:, mixing.is_split]] = np.maximum([flows, -flows], 0.0)
    shares = np.eye(len(mixtures.gases))[
        np.where(mixtures.pure < 0, mixtures.coordinates.basis[0], mixtures.pure)
    ]
    if guess is not None:
        # Each zone has the guess of its head.
        heads = mixtures.zones.head == np.arange(mixtures.zone.shape[1])
        shares[mixtures.zone[heads]] = guess[heads]
    shares = np.where(np.isnan(mixtures.known), shares, mixtures.known)
    for number in range(_ROUNDS):
        if number and np.isfinite(values).all():
            traced = mixing.transport.traced(values, shares, least)
            # Flows that do not balance, as those of a start need not, may give no mixture.
            is_real = (np.abs(traced - 0.5) < 0.5 + _OVERSHOOT).all(axis=1) & (
                traced @ mixtures.gases.measures.T > 0
            ).all(axis=1)
            shares = np.where(np.reshape(is_real, (-1, 1)), traced, shares)
        for variables, of_gases in zip(
            mixtures.shares, mixtures.coordinates.of_gases.T, strict=True
        ):
            values[variables] = shares @ of_gases
        values[mixtures.bulk] = np.sqrt(
            (shares @ mixtures.gases.volume) * (shares @ mixtures.gases.mass)
        )
        x = values / scale
        for variables, rows in mixtures.defined:
            _solve_for(formulation, x, variables, rows)
        values = formulation.values(x)
    return x


def _solve_for(formulation: Formulation, x: Floats, variables: Indices, rows: Indices) -> None:
    """One step of Newton's method for each variable, on its own row."""
    if not len(rows):
        return
    equations, (row, column, _, _) = formulation.bare.equations, formulation.bare.equations.pattern
    (own := np.full(equations.rows, -1))[rows] = variables
    entries = equations.jacobian_entries(equations.terms.derivatives(x)[0]) * (column == own[row])
    slope, error = sum_at(row, entries, equations.rows)[rows], equations.residual(x)[rows]
    x[variables] -= np.divide(error, slope, np.zeros(len(rows)), where=slope != 0)
