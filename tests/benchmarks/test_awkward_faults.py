"""Awkward markets in which a check has found a fault. Those that are not yet mended must fail."""

import pytest

import gaslmp
from benchmarks.awkward.examination import examine, faults
from benchmarks.awkward.markets import market
from gaslmp.solver.core.policy import LARGE, SMALL, forced


def unmended(*values, reason):
    return pytest.param(
        *values, marks=pytest.mark.xfail(raises=AssertionError, strict=True, reason=reason)
    )


@pytest.mark.parametrize(
    ("seed", "check"),
    [
        *((seed, "changes") for seed in (48, 1038, 1598, 1641, 1915)),
        (1915, "differences"),
        (161, "policies"),
        unmended(852, "differences", reason="A range is too narrow"),
        unmended(1130, "differences", reason="A range is too wide"),
        unmended(572, "changes", reason="Idle offers move a price within its range"),
        unmended(904, "changes", reason="A remote limit moves a price within its range"),
        unmended(994, "changes", reason="Idle offers cost the proof"),
        unmended(1107, "changes", reason="Idle offers cost the prices"),
        unmended(1263, "changes", reason="Totals move a price within its range"),
    ],
)
def test_the_check_finds_no_fault(seed, check):
    assert not [str(finding) for finding in faults(examine(seed, [check]))]


@pytest.mark.parametrize(
    ("seed", "policy"),
    [
        (645, SMALL),
        (797, SMALL),
        (998, SMALL),
        (1167, LARGE),
        (695, LARGE),
        (704, SMALL),
        unmended(871, SMALL, reason="A price differs across a pipe in which gas could flow"),
    ],
)
def test_the_prices_pass_the_audit(seed, policy):
    with forced(policy):
        assert gaslmp.clear(market(seed)).status == "optimal"
