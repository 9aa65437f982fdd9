"""Modes that change, substeps, ramps and seasons."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward.examination import examine, faults
from gaslmp.api.result import tables_of
from gaslmp.report.of_result import schedules
from tests.cli.running import run
from tests.intraday.markets import (
    HOUR,
    arc,
    at,
    bid,
    cleared,
    hourly,
    market,
    node,
    offer,
    over_time,
    pipe,
    with_extra_offtake,
)

CASES = Path(__file__).parents[1] / "market" / "cases"


@pytest.mark.parametrize("name", ["stop-at-night", "closed-all-day"])
def test_a_station_stops_for_the_night_and_changes_no_more(name):
    result = gaslmp.clear(gaslmp.read(CASES / name).with_values("settings", "mode_interval", "1h"))
    assert (result.status, result.welfare) == ("optimal", approx(2_130_454.97, abs=0.01))
    [schedule] = schedules.modes(tables_of(result)).columns["modes"].cells
    assert schedule == "closed from 00:00, active from 06:00, closed from 22:00"
    assert gaslmp.verify(result, resolve=True)


def day(settings=None, source=None, store=None):
    """A peak that the pipe cannot carry, so that prices differ by node and by hour."""
    return market(
        6,
        settings=settings,
        nodes=[node("a", p_max=50), node("b"), node("c")],
        compressors=[arc("k", "a", "b", ratio_max=1.3, power_max=1.5e6, fuel_rate=6e-8)],
        pipes=[pipe("p", "b", "c", length=60, diameter=0.4)],
        orders=[
            offer("s", "a", 0.1, 200, slope=0.001, **source or {}),
            bid("d", "c", 0.6, 20, slope=0.002),
        ],
        storages=[{"id": "g", "node": "c", "capacity": 1e5, **store}] if store else [],
        series=hourly("orders", "d", "max", [20, 20, 30, 90, 90, 30]),
    )


REAL = {"sound_speed": None, "temperature": 283, "specific_gravity": 0.6}
RATES = {"injection_max": 12, "withdrawal_max": 14}
TERMS = {
    "cnga": day({"equation_of_state": "cnga", **REAL}),
    "papay": day({"equation_of_state": "papay", **REAL}),
    "substep": day({"substep": 20}),
    "mode_interval": day({"mode_interval": 2}),
    "ramps": day(source={"ramp_up": 2, "ramp_down": 3}),
    "total_period": day(source={"total_max": 7e5, "total_period": "horizon"}),
    "storage costs": day(store={"injection_cost": 0.01, "withdrawal_cost": 0.02, "loss": 0.05}),
    "storage rates": day(store={**RATES, "injection_max_full": 3, "withdrawal_max_empty": 4}),
}


@pytest.mark.parametrize("term", TERMS)
def test_prices_are_marginal_values_under_each_term(term, tmp_path):
    case, probe = TERMS[term], 1e-3
    result = cleared(case)
    for place, hour in (("c", 1), ("c", 3), ("a", 4)):
        more, less = (
            cleared(with_extra_offtake(case, place, hour, way * probe)) for way in (1, -1)
        )
        change = (less.welfare - more.welfare) / (2 * probe * HOUR)
        assert result.nodes["price"][at(hour), place] == approx(change, rel=1e-4)
    result.write(tmp_path / "r.json")
    assert gaslmp.load(tmp_path / "r.json").limits.equals(result.limits)
    assert gaslmp.verify(tmp_path / "r.json")


@pytest.mark.parametrize("term", ["substep", "mode_interval", "ramps", "storage rates"])
def test_each_term_rolls(term):
    rolled = gaslmp.roll(TERMS[term], "2h", effort="fast", units="si")
    assert len(rolled.runs) == 3 and rolled.welfare > 0
    if term == "ramps":
        assert np.diff(over_time(rolled.orders, "s", "quantity")).max() <= 2 + 1e-6


def test_a_ramp_holds_and_its_shadow_price_is_its_worth():
    case = TERMS["ramps"]
    result, looser = cleared(case), cleared(case.with_values("orders", "ramp_up", {"s": 2.001}))
    assert np.diff(over_time(result.orders, "s", "quantity")).max() == approx(2)
    [unit] = set((limits := result.limits.query("limit == 'ramp_up'"))["unit"])
    worth = limits["shadow_price"].sum() / HOUR
    assert unit == "kg/s per s" and worth == approx(
        (looser.welfare - result.welfare) / 0.001, rel=1e-3
    )


def test_limits_hold_at_every_substep():
    substeps = cleared(TERMS["substep"]).substeps
    at_c = substeps.query("table == 'nodes' and id == 'c'")["pressure"]
    assert len(at_c) == 18 and at_c.min() == approx(30e5)


@pytest.mark.parametrize("seed", [20_000, 20_002, 20_004])
def test_seeded_days_agree_with_scip_and_with_clearing_again(seed):
    findings = list(examine(seed, ("scip", "differences")))
    assert findings and not [str(finding) for finding in faults(findings)]


def test_storage_sets_the_spread_of_the_seasons_and_a_year_reads_as_one(tmp_path):
    out = [tmp_path / name for name in ("year.json", "year.html")]
    done = run(
        "clear", "example:storage-year", "--effort", "fast", "--out", out[0], "--out", out[1]
    )
    assert "over a year from 2026-04-01, in 365 daily steps" in done.out
    assert "Through the year" in done.out and "through the day" not in out[1].read_text().lower()
    result = gaslmp.load(out[0])
    hub = result.nodes["price"].xs("hub", level="id")
    summer, winter = hub["2026-07-01 06:00"], hub["2027-01-01 06:00"]
    assert (summer, winter) == approx((28, (28 + 1.2) / (1 - 0.015) + 0.8), rel=1e-5)
    assert "on the day 2027-01-01" in result.explain("hub", "2027-01-01")
