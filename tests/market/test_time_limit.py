"""The time limit, on a clock that only the solvers' iterations move."""

from pathlib import Path

import pytest

import gaslmp
from gaslmp.solver.core import clock

SLOW_RANGES = Path(__file__).parent / "cases" / "slow-ranges"


@pytest.fixture
def reports(monkeypatch):
    """Each report of progress takes a hundredth of a second."""
    seen = []
    monkeypatch.setattr(clock, "now", lambda: 0.01 * len(seen))
    return seen


@pytest.mark.parametrize("limit", [0.03, 0.3, 1, 4])
@pytest.mark.parametrize("source", ["example:evening-peak", "example:two-optima", SLOW_RANGES])
def test_no_clearing_passes_its_limit_by_a_fifth_or_two_seconds(source, limit, reports):
    result = gaslmp.clear(gaslmp.read(source), time_limit=limit, progress=reports.append)
    assert clock.now() <= limit + max(2, limit / 5)
    assert result.audit.passed or any("time limit" in note for note in result.notes)


def test_a_limit_before_the_first_solution_is_said_while_it_runs_and_after(monkeypatch):
    reports = []
    monkeypatch.setattr(clock, "now", lambda: 0.2 * len(reports))
    result = gaslmp.clear(
        gaslmp.read("example:evening-peak"), time_limit=0.5, progress=reports.append
    )
    assert result.status == "failed" and any("time limit" in note for note in result.notes)
    assert not reports[0].is_late and reports[-1].is_late
