"""A large day's modes are chosen on a coarse day that has its peak."""

import logging
from dataclasses import replace

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from gaslmp.clearing.problem.coarse_day import CoarseDay
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.solver.core import policy

DAY = cases.intraday(gaslmp.read("example:paper-4node"))


def test_the_coarse_day_has_the_peak_and_the_trough():
    fine = formulate(build_network(DAY.resolve()))
    sizes = [each.network.case["orders"]["max"] for each in (CoarseDay.of(fine, 4).coarse, fine)]
    assert len(sizes[0]) == 4
    assert (sizes[0].max(axis=0) == sizes[1].max(axis=0)).all()
    assert (sizes[0].min(axis=0) == sizes[1].min(axis=0)).all()
    assert CoarseDay.of(fine, 12) is None


@pytest.mark.parametrize(("restarts", "is_used"), [(3, True), (0, False)])
def test_it_ends_at_the_optimum_that_a_small_day_has(restarts, is_used, caplog):
    expected = gaslmp.clear(DAY, effort="fast").welfare
    large = replace(policy.LARGE, coarse_restarts=restarts)
    with policy.forced(large), caplog.at_level(logging.INFO, "gaslmp"):
        assert gaslmp.clear(DAY).welfare == approx(expected, rel=1e-6)
    assert ("coarse day" in caplog.text) == is_used


def test_a_national_day_whose_mean_market_misleads(data):
    """Its mean market's modes give 76 million, and the last steps to its solution are very flat."""
    case = cases.intraday(cases.other_market(cases.national(582), 0))
    result = gaslmp.clear(case, effort="fast")
    assert result.audit.passed and result.welfare > 79.5e6
