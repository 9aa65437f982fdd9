"""Everything that depends on the size of a program: which methods run, and how much work they get.

No other module compares a size with a threshold. Size never changes what an answer means: a price
is audited and a bound is valid under every policy. Work is in the units of a `Budget`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_LARGE_TERMS = 600
"""With more nonlinear terms, a factorisation costs far more than a solve with its factors."""
_DENSE_UNKNOWNS = 100
"""Up to this size a dense solve is over before a sparse one has checked its input."""
THREADED_OPERATIONS = 2e7
"""A factorisation with fewer runs on one thread. Its rounding is the same on any number."""


@dataclass(frozen=True)
class Policy:
    """The methods and the budgets for one program."""

    name: str
    convexifies: bool
    """Whether early interior steps drop negative curvature and refinement, to save work."""
    interior_root: bool
    """Whether the first bound comes from the interior method, and not from the simplex method."""
    continuation_steps: int
    """Newton steps from a like market's solution, before the interior method takes over."""
    simplex_tree_terms: int
    """The most nonlinear terms, after presolve, for which the tree goes on by the simplex."""
    plain_start_switches: int
    """The most switches for which the first solve simply has every arc working or open."""
    tree_only_switches: int
    """The most switches for which the tree runs without a search among the modes beside it."""
    proven_terms: int
    """The most nonlinear terms, after presolve, for which the default effort seeks a proof."""
    proof_work: float
    """The work for a proof: about twenty seconds."""
    first_turn: float
    """The tree's work at `prove` before it is first asked whether it still closes the gap."""
    infeasibility_work: float
    """The work for a proof that there is no solution, for as long as it rules some modes out."""
    bound_work: float
    """The work after the first bound in a larger program, whose gap closes too slowly to wait."""
    held_work: float
    """The work after the first bound where all modes are held, and the simplex method can go on."""
    switching_work: float
    """The work for undoing the changes from the starting modes that gain too little."""
    relaxed_terms: int
    """The most nonlinear terms, after presolve, for which the default effort seeks a bound."""
    simplex_terms: tuple[int, int]
    """The most such terms where only the simplex method can give it: steady, and intraday."""
    coarse_steps: int
    """Steps for each day of the coarse market on which an intraday one's modes are chosen, or 0."""
    coarse_restarts: int
    """The most fresh choices of all its modes. Only a thorough search makes more than one."""
    intraday_failures: int
    """Failed changes of mode that end an intraday descent. With none, no market has a descent."""
    least_gain: float
    """The share of the market's value that a change of mode must promise in an intraday market."""
    restarts_schedules: bool
    """Whether modes that may change with time are also chosen afresh, apart from the held ones."""
    equal_mode_trials: int
    """Solves that try other modes of idle arcs, to narrow the price ranges."""
    schedule_trials: int
    """Failed solves that end the search for a schedule with fewer changes of mode."""
    opening_trials: int
    """Solves that open a way to nodes that are cut off."""
    rivals: int
    """Other dispatches that are priced and audited, for the spreads."""
    rival_mode_trials: int
    """As `equal_mode_trials`, for each of those. Their ranges are not published."""
    ranges_one_by_one: int
    """The most coupled prices whose ranges are sought without first sifting out the fixed ones."""
    range_work: float
    """The work for all price ranges beside stalled flows. Ranges left over are marked wider."""
    combination_work: float
    """The most gases' prices whose ranges are sought, times the size of their linear program."""
    mesh_growth: float
    """How many times as large the mesh may be on which an intraday market's error is measured."""

    @classmethod
    def of(cls, variables: int, terms: int) -> Policy:
        """The policy for a program of this size, unless one is `forced`."""
        if policy := _FORCED.get():
            return policy
        is_large, variables = terms > _LARGE_TERMS, max(variables, 1)
        return cls(
            name="large" if is_large else "small",
            convexifies=is_large,
            interior_root=is_large,
            continuation_steps=30 if is_large else 150,
            simplex_tree_terms=_LARGE_TERMS,
            plain_start_switches=40,
            tree_only_switches=0 if is_large else 8,
            proven_terms=90,
            proof_work=20e6,
            first_turn=1e6,
            infeasibility_work=60e6,
            bound_work=1.2e6,
            held_work=4e6,
            switching_work=10e6,
            relaxed_terms=40_000,
            simplex_terms=(12_000, _LARGE_TERMS),
            coarse_steps=4 if is_large else 0,
            coarse_restarts=3 * (variables <= 100_000),
            intraday_failures=2 if not is_large else int(variables <= 100_000),
            least_gain=1e-3 if is_large else 0.0,
            restarts_schedules=not is_large,
            equal_mode_trials=min(30, 12_000 // variables),
            schedule_trials=min(60, 100_000 // variables) + 1,
            opening_trials=max(min(20, 2_000 // variables), variables <= 20_000),
            rivals=max(min(3, 25_000 // variables), variables <= 60_000),
            rival_mode_trials=0 if is_large else min(30, 12_000 // variables),
            ranges_one_by_one=0 if is_large else 30,
            range_work=min(3e6, 3e8 / variables),
            combination_work=3e7,
            mesh_growth=min(max(15_000 / variables, 2.3), 16.0),
        )


_FORCED: ContextVar[Policy | None] = ContextVar("policy", default=None)

SMALL = Policy.of(variables=100, terms=30)
"""The policy of a network of some twenty nodes."""
LARGE = Policy.of(variables=10_000, terms=4_000)
"""The policy of a national network, or of a regional one by the hour."""


def solves_densely(unknowns: int) -> bool:
    """Whether a linear system on a network's vertices is solved as a dense one."""
    return unknowns <= _DENSE_UNKNOWNS and (_FORCED.get() or SMALL).name == "small"


@contextmanager
def forced(policy: Policy) -> Iterator[None]:
    """Give every program this policy, so that small test markets run what large markets run."""
    token = _FORCED.set(policy)
    try:
        yield
    finally:
        _FORCED.reset(token)
