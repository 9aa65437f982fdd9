"""The policy that a market's size chooses, and small markets under the policy for large ones."""

from dataclasses import replace

import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward.examination import examine, faults
from benchmarks.meshes import mesh
from gaslmp.solver.core import policy
from tests.market.probing import example


def test_a_result_records_its_policy_and_keeps_it_when_saved(tmp_path):
    assert gaslmp.clear(example("infeasible")).policy == "small"
    gaslmp.clear(example("storage-year"), effort="fast", step="7d").write(tmp_path / "weeks.json")
    assert gaslmp.load(tmp_path / "weeks.json").policy == "large"


def test_a_forced_policy_ends_with_its_block():
    with policy.forced(policy.LARGE):
        assert gaslmp.clear(example("paper-4node")).policy == "large"
    assert gaslmp.clear(example("paper-4node")).policy == "small"


@pytest.mark.parametrize("seed", [*range(24, 64), *range(10_000, 10_008), *range(30_000, 30_008)])
def test_both_policies_give_one_answer(seed):
    assert not [str(finding) for finding in faults(examine(seed, ["policies"]))]


NATIONAL = replace(policy.LARGE, plain_start_switches=0, simplex_tree_terms=0, proven_terms=0)


@pytest.mark.parametrize("seed", range(4))
def test_annealing_beside_interior_relaxations_reaches_the_optimum_with_a_valid_bound(seed):
    best = gaslmp.clear(mesh(seed, fittings=True))
    with policy.forced(replace(NATIONAL, bound_work=5e4)):
        found = gaslmp.clear(mesh(seed, fittings=True))
    assert best.status == "optimal" and found.bound >= best.welfare * (1 - 1e-9)
    assert found.welfare == approx(best.welfare, rel=1e-7)


@pytest.mark.parametrize("limit", [{"relaxed_terms": 0}, {"simplex_terms": (0, 0)}])
def test_a_market_too_large_for_a_relaxation_claims_no_bound(limit):
    with policy.forced(replace(policy.SMALL, **limit)):
        result = gaslmp.clear(example("paper-4node"))
    assert (result.status, result.bound) == ("local_optimum", None)
    assert result.welfare == approx(3551.80, rel=1e-5)
