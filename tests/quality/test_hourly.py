"""Mixtures that travel down the pipes."""

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from benchmarks.quality import pulse
from tests.quality.markets import changed, cleared, cleared_day, day


def test_a_pulse_arrives_when_its_velocity_says_and_spreads_as_stated():
    result = gaslmp.clear(pulse.pulse_case(), effort="fast")
    found, replayed = pulse.cleared_pulse(result), pulse.replayed_pulse(result)
    assert [found.delay, replayed.delay] == approx([pulse.transit_hours()] * 2, rel=0.01)
    assert found.spread == approx(pulse.predicted_spread(10, 60), rel=0.03)
    assert replayed.spread < found.spread / 3


def test_hydrogen_arrives_later_and_all_of_it_is_burnt():
    result = gaslmp.clear(day(), effort="fast", units="si")
    sold = result.orders["quantity"].unstack()
    shares = (
        result.mixtures.query("gas == 'hydrogen'").set_index(["time", "node"])["share"].unstack()
    )
    burnt = sold[["steelworks", "villages", "city"]].to_numpy() * shares[["coast", "farms", "city"]]
    taken = result.generators["fuel"].to_numpy() - result.storages["flow"].clip(upper=0).to_numpy()
    assert sold["electrolyser"].iloc[3] == 0 < shares["city"].iloc[3]
    total = burnt.to_numpy().sum() + taken @ shares["coast"]
    assert total == approx(sold["electrolyser"].sum())
    assert result.storages["flow"].min() < 0 < result.generators["fuel"].min()


@pytest.mark.parametrize("units", [None, "si"])
def test_a_saved_day_with_substeps_verifies(tmp_path, units):
    result = gaslmp.clear(changed(day(), settings={"substep [h]": 1.5}), effort="fast", units=units)
    result.write(path := tmp_path / "day.gaslmp")
    assert gaslmp.verify(path)
    pd.testing.assert_frame_equal(gaslmp.load(path).mixtures, result.mixtures)
    for suffix in ("html", "xlsx"):
        result.write(tmp_path / f"day.{suffix}")


def test_the_replay_shows_a_peak_that_the_clearing_smooths_away():
    failures = gaslmp.verify(cleared_day(), replay=True).failures
    assert any("hydrogen limit of node city" in each.where for each in failures)


def test_a_day_that_starts_from_a_steady_state_holds_its_mixtures():
    started = gaslmp.start_from(cleared("si"), day())
    held = started.pipe_mixtures.set_index(["pipe", "gas"])["share"]
    steady = cleared("si").mixtures.set_index(["node", "gas"])["share"]
    assert held["coast-city", "hydrogen"] == approx(steady["coast", "hydrogen"])


def test_a_rolled_day_that_learns_nothing_ends_as_the_whole_day_does():
    case = gaslmp.start_from(cleared(), day()).with_values("storages", "initial", 1000, "MWh")
    whole, rolled = gaslmp.clear(case, effort="fast"), gaslmp.roll(case, "6h", effort="fast")
    assert rolled.nodes["hydrogen"].tolist() == approx(whole.nodes["hydrogen"].tolist(), abs=1e-4)
