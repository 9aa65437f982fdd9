import numpy as np
import pytest
from scipy import sparse

from gaslmp.solver.linalg.ldl.factorisation import Factorisation
from gaslmp.solver.linalg.ldl.numeric import solve


def quasi_definite(rng, one, other, positive):
    """Entries of a matrix on these edges, with a dominant diagonal of the given signs."""
    every = np.arange(len(positive))
    beside = rng.uniform(-1, 1, len(one))
    weight = 1 + np.bincount(np.append(one, other), np.tile(np.abs(beside), 2), len(every))
    diagonal = np.where(positive, weight, -weight)
    return np.append(every, one), np.append(every, other), np.append(diagonal, beside)


def factorised(one, other, values, period=None):
    size = one.max() + 1
    factorisation = Factorisation(size, one, other, period)
    factorisation.factors.matrix[:] = values
    half = sparse.coo_array((values / (1 + (one == other)), (one, other)), (size, size))
    return factorisation, half + half.T


def cylinder(places, periods):
    """A random network in each period, with each place joined to itself a period later."""
    rng = np.random.default_rng(0)
    tail = np.append(np.arange(1, places), rng.integers(places, size=places // 4))
    head = np.append(np.arange(places - 1), rng.integers(places, size=places // 4))
    tail, head = tail[tail != head], head[tail != head]
    number = np.arange(places * periods).reshape(periods, places)
    one = np.append(number[:, tail], number)
    other = np.append(number[:, head], np.roll(number, 1, axis=0))
    entries = quasi_definite(rng, one, other, rng.random(number.size) < 0.5)
    return entries, np.repeat(np.arange(periods), places)


@pytest.mark.parametrize("seed", range(40))
def test_it_solves_and_counts_the_positive_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 300))
    one, other = rng.integers(size, size=(2, int(size * rng.choice([0.5, 2, 20]))))
    if seed % 4 == 0:  # A dense row, and so some entries twice.
        one, other = np.append(one, np.zeros(size, int)), np.append(other, np.arange(size))
    positive = rng.random(size) < 0.5
    entries = quasi_definite(rng, one[one != other], other[one != other], positive)
    factorisation, matrix = factorised(*entries)
    assert factorisation.positive_pivots() == positive.sum()
    right = rng.normal(size=size)
    assert matrix @ solve(factorisation.factors, right, 0) == pytest.approx(right, abs=1e-11)


def test_a_zero_pivot_is_a_failure():
    places = np.arange(3)
    assert factorised(places, places, np.array([1.0, 0.0, -1.0]))[0].positive_pivots() == -1


def test_refinement_mends_what_tiny_pivots_lose():
    one, other = np.array([0, 1, 0]), np.array([0, 1, 1])
    factorisation, matrix = factorised(one, other, np.array([1e-11, -1e-11, 0.7]))
    factorisation.positive_pivots()
    right = np.array([1.0, 0.3])
    errors = [np.abs(matrix @ solve(factorisation.factors, right, k) - right).max() for k in (0, 2)]
    assert errors[1] < 1e-13 < 1e-9 < errors[0]


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    entries, period = cylinder(150, 48)
    factorisation, matrix = factorised(*entries, period)
    assert max(map(len, factorisation._waves)) > 1
    right, found = np.ones(len(period)), []
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("GASLMP_THREADS", threads)
        factorisation.factors.lower[:] = np.nan
        assert factorisation.positive_pivots() == (entries[2][: len(period)] > 0).sum()
        found.append(solve(factorisation.factors, right, 0))
    assert matrix @ found[0] == pytest.approx(right)
    assert all((each == found[0]).all() for each in found)


def test_the_work_grows_in_step_with_the_horizon():
    short, long = (cylinder(80, periods) for periods in (96, 384))
    work = [factorised(*entries, period)[0].operations for entries, period in (short, long)]
    assert work[1] < 4.4 * work[0]
    assert work[1] < 0.7 * factorised(*long[0])[0].operations
