"""Modes that are held, or started from, and the gap with the modes held."""

import json

import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward.markets import market as awkward
from benchmarks.cases import other_market, real, with_bids_moved
from gaslmp import Case, CaseError
from gaslmp.api.result import tables_of
from gaslmp.report.of_result import remarks
from gaslmp.studies import Study
from tests.case.building import change, market
from tests.cli.running import run

DAY = 86_400
NODES = [{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in "CD"]


def valved(**more):
    """Towns at C and D, each behind a valve. Their bids are 0.2 and 0.1 above the offer."""
    valves = [{"id": f"to{id}", "from": "B", "to": id} for id in "CD"]
    orders = [
        {"id": id, "node": id, "side": "bid", "price [€/kg]": price, "max [kg/s]": 10}
        for id, price in (("C", 0.3), ("D", 0.2))
    ]
    return market(nodes=NODES, valves=valves, orders=orders, **more)


def said(result):
    results = tables_of(result)
    return " ".join([*remarks.verdict(results)[:2], *remarks.notes(results)])


@pytest.fixture(scope="module")
def shut():
    return gaslmp.clear(valved().with_values("valves", "mode", "closed"))


def test_held_modes_stay_and_the_result_says_so(shut, tmp_path):
    result = gaslmp.clear(valved(), modes_from=shut)
    assert (result.valves["mode"].tolist(), result.welfare) == (["closed"] * 2, shut.welfare)
    assert (result.status, result.gap_held) == ("optimal", result.gap)
    assert "for the modes that the case holds" in said(result)
    result.write(tmp_path / "r.json")
    assert gaslmp.load(tmp_path / "r.json").case.configuration["held"].tolist() == [True, True]
    assert run("verify", tmp_path / "r.json", "--resolve").status == 0


def test_what_the_case_holds_or_takes_out_wins(shut):
    own = valved().with_values("valves", "mode", {"toC": "open"})
    assert gaslmp.clear(own, modes_from=shut).valves["mode"].tolist() == ["open", "closed"]
    out = valved().with_values("valves", "in_service", {"toC": False})
    result = gaslmp.clear(out, modes_from=gaslmp.clear(valved()))
    assert result.valves["mode"].tolist() == ["closed", "open"]
    # An element that was out had no mode to hand on.
    assert gaslmp.clear(valved(), modes_from=result).valves["mode"].tolist() == ["open"] * 2


def test_a_held_bypass_keeps_in_its_proof_the_flow_that_working_could_carry():
    station = [{"id": "k", "from": "B", "to": "C", "ratio_max": 1.5, "can_bypass": True}]
    case = valved(compressors=station).with_values("valves", "in_service", {"toC": False})
    bypassed = gaslmp.clear(case.with_values("compressors", "mode", "bypass"))
    held = gaslmp.clear(case, modes_from=bypassed)
    assert held.compressors.loc["k", "flow"] > 0
    assert (held.status, held.bound) == ("optimal", approx(bypassed.welfare, rel=1e-5))


def test_the_diagnosis_names_the_mode_to_free(shut):
    firm = valved().with_values("orders", "min", {"C": 5}, "kg/s")
    result = gaslmp.clear(firm, modes_from=shut)
    assert result.status == "infeasible"
    assert result.diagnosis.query("limit == 'mode'")["id"].tolist() == ["toC"]
    assert "held mode of valve toC may change" in said(result)
    assert gaslmp.clear(result.remedied_case()).welfare is not None


@pytest.mark.parametrize(
    ("least", "gains"),
    [(0, {"toC": 2, "toD": 1}), (1.2, {"toC": 2}), (2.1, {}), (0.9, {"toC": 2, "toD": 1})],
)
def test_a_mode_changes_only_for_more_than_switch_gain(shut, least, gains, tmp_path):
    case = valved(settings={"switch_gain [€]": least * DAY})
    result = gaslmp.clear(case, start_from=shut)
    changes = result.mode_changes.set_index("id")
    assert (changes["gain"] / DAY).to_dict() == approx(gains)
    assert result.valves.query("mode == 'open'").index.tolist() == list(gains)
    assert result.welfare == approx(shut.welfare + changes["gain"].sum())
    assert result.bound == approx(shut.welfare + 3 * DAY)
    assert (result.status == "optimal") == (len(gains) == 2)
    assert result.gap_held <= 1e-4
    result.write(tmp_path / "r.json")
    assert gaslmp.load(tmp_path / "r.json").mode_changes.equals(result.mode_changes)
    assert ("from closed to open" if gains else "keeps the mode") in said(result)


def test_changes_that_gain_only_together_share_their_gain():
    in_series = valved().with_values("valves", "from", {"toD": "C"})
    case = in_series.with_values("orders", "in_service", {"C": False})
    shut = gaslmp.clear(case.with_values("valves", "mode", "closed"))
    changes = gaslmp.clear(case, start_from=shut).mode_changes
    assert (changes["gain"] / DAY).tolist() == approx([0.5, 0.5])
    assert changes["change"].tolist() == [1, 1]
    dear = case.with_values("settings", "switch_gain", 0.6 * DAY)
    assert gaslmp.clear(dear, start_from=shut).mode_changes.empty


def test_a_change_that_is_needed_is_made_whatever_it_costs(shut):
    firm = valved(settings={"switch_gain": 1e12}).with_values("orders", "min", {"C": 5}, "kg/s")
    result = gaslmp.clear(firm, start_from=shut)
    assert result.mode_changes["id"].tolist() == ["toC"]
    assert result.mode_changes["gain"].isna().all()
    assert "is needed" in said(result)


def hourly(prices, **settings):
    series = [
        change(f"2026-01-15 0{k}:00", "orders", "C", "price", p, "€/kg")
        for k, p in enumerate(prices)
    ]
    limits = [{"id": "toC", "flow_min [kg/s]": 5}]
    case = valved(series=series, settings=settings)
    return case.overlay(Case.from_dict({"valves": limits}))


def test_an_hourly_schedule_of_modes_is_held_step_by_step(shut):
    every_hour = {"mode_interval [h]": 1}
    schedule = gaslmp.clear(hourly([0.3, 0.01, 0.3], **every_hour))
    modes = schedule.valves.xs("toC", level="id")["mode"].tolist()
    assert modes == ["open", "closed", "open"]
    held = gaslmp.clear(hourly([0.3] * 3, **every_hour), modes_from=schedule)
    assert held.valves.xs("toC", level="id")["mode"].tolist() == modes
    started = gaslmp.clear(hourly([0.3] * 3, **every_hour), start_from=schedule)
    assert started.mode_changes[["id", "mode"]].values.tolist() == [["toC", "open"]]
    assert started.mode_changes["time"].item().hour == 1
    assert started.mode_changes["gain"].item() == approx(started.welfare - held.welfare)
    assert set(gaslmp.clear(hourly([0.3] * 3), modes_from=shut).valves["mode"]) == {"closed"}
    with pytest.raises(CaseError, match="change after 1 h"):
        gaslmp.clear(hourly([0.3] * 3), modes_from=schedule)


def test_a_market_keeps_the_modes_for_every_case(shut):
    prepared = gaslmp.Market(valved(), modes_from=shut)
    prepared.clear()
    dearer = prepared.clear(valved().with_values("orders", "price", {"C": 0.31}))
    assert dearer.welfare == approx(shut.welfare)


def test_a_result_that_has_no_modes_to_give(shut):
    firm = valved().with_values("orders", "min", {"C": 5}, "kg/s")
    with pytest.raises(CaseError, match="so it has none"):
        gaslmp.clear(valved(), modes_from=gaslmp.clear(firm, modes_from=shut))
    with pytest.raises(CaseError, match="none of the stations"):
        gaslmp.clear(market(), modes_from=shut)
    with pytest.raises(ValueError, match="not both"):
        gaslmp.clear(valved(), modes_from=shut, start_from=shut)
    with pytest.raises(TypeError, match="come from a Result"):
        gaslmp.clear(valved(), modes_from="r.json")


@pytest.mark.parametrize(
    ("row", "told"),
    [({"mode": "open"}, "does not name one"), ({"valve": "toC", "mode": "bypass"}, "has no mode")],
)
def test_a_row_of_the_configuration_that_is_unclear(row, told):
    with pytest.raises(CaseError, match=told):
        valved(configuration=[{"id": "1", **row}]).resolve()


def test_the_commands(shut, tmp_path):
    shut.write(saved := tmp_path / "shut.json")
    valved().write(case := tmp_path / "case.json")
    for flag, gain in (("--modes-from", 0), ("--start-from", 3 * DAY)):
        found = json.loads(run("clear", case, flag, saved, "--json").out)
        assert found["welfare"] == approx(shut.welfare + gain)
        sweep = "--sweep", "orders.buy.price=0.4", "--workers", 1, "--restart"
        assert run("study", case, *sweep, flag, saved, "--out", tmp_path / "s").status == 0
        assert Study(tmp_path / "s").summary["welfare"].item() == approx(shut.welfare + gain)
    both = "--modes-from", saved, "--start-from", saved
    assert run("study", case, *both, "--out", tmp_path / "t").status == 2


@pytest.mark.parametrize(("how", "gain"), [("modes_from", 0), ("start_from", 2), (None, 2)])
def test_a_study_holds_starts_from_or_ignores_its_bases_modes(how, gain, shut, tmp_path):
    forced = Case.from_dict({"valves": [{"id": id, "flow_min [kg/s]": 5} for id in ("toC", "toD")]})
    case = valved().overlay(forced).with_values("orders", "price", {"C": 0.01, "D": 0.01})
    sweep, asked = ("orders", "C", "price", [0.3]), {how: "base"} if how else {}
    summary = gaslmp.study(case, tmp_path / "s", sweep=sweep, workers=1, **asked).summary
    assert summary["welfare"].item() == approx(shut.welfare + gain * DAY)
    assert summary["gap_held"].item() <= 1e-4


def test_a_comparison_tells_the_inputs_from_the_modes(shut):
    dearer = gaslmp.clear(valved().with_values("orders", "price", {"sell": 0.15}))
    found = gaslmp.compare(shut, dearer)
    assert found.welfare_change_held == approx(-0.05 * 60 * DAY)
    assert found.welfare_change_modes == approx(2 * DAY)
    assert found.nodes.loc["B", ["price_change_held", "price_change_modes"]].tolist() == approx(
        [0.05, 0]
    )
    assert found.participants.loc["C", "surplus_change_modes"] == approx(1.5 * DAY)
    assert gaslmp.compare(dearer, dearer).welfare_change_modes == 0
    firm = gaslmp.clear(valved().with_values("orders", "min", {"C": 5}, "kg/s"))
    assert gaslmp.compare(shut, firm).welfare_change_held is None


@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_an_awkward_market_in_its_own_modes_is_as_it_was(seed):
    if (result := gaslmp.clear(awkward(seed))).welfare is None:
        return
    for how in ("modes_from", "start_from"):
        again = gaslmp.clear(awkward(seed), **{how: result})
        assert again.welfare == approx(result.welfare, rel=1e-6, abs=1e-6 + (result.gap_value or 0))
        assert again.mode_changes.empty


def test_gaslib_582_is_proven_for_its_modes_and_an_outage_is_a_finding(data, tmp_path):
    base = gaslmp.clear(case := real("GasLib-582"))
    assert base.gap_held < 1e-4 < 0.01 < base.gap
    assert "For its own modes" in said(base)
    out = case.with_values("compressors", "in_service", {"compressorStation_1": False})
    found = gaslmp.compare(base, gaslmp.clear(out, start_from=base))
    assert found.welfare_change_held == approx(-1_445_158, rel=1e-3)
    real_changes = found.nodes.query("abs(price_change) > 0.01 * price_a")
    assert len(real_changes) > 400
    assert (real_changes["firmness"] == "within spread").mean() < 0.1
    moved = with_bids_moved(case, 1, 0.02)
    held, started = (
        gaslmp.clear(moved, effort="fast", **{how: base}) for how in ("modes_from", "start_from")
    )
    assert started.welfare == approx(held.welfare + started.mode_changes["gain"].sum())


def test_a_proof_that_its_time_limit_cuts_short_keeps_its_spreads(data):
    result = gaslmp.clear(real("GasLib-582"), effort="prove", time_limit=10)
    assert "time limit" in " ".join(result.notes) and result.gap_held is not None
    assert result.nodes["spread_low"].notna().sum() > 500


def test_the_few_laws_that_have_a_price_prove_gaslib_4197_for_its_modes(data):
    first = gaslmp.clear(case := real("GasLib-4197"), effort="fast")
    held = gaslmp.clear(case, modes_from=first)
    assert (held.status, held.welfare) == ("optimal", approx(first.welfare, rel=1e-4))


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_gaslib_4197_has_audited_prices_in_other_markets_and_in_their_modes(data, seed):
    """Seed 0 has leaks that no price drives. In the others a corrector can overshoot."""
    first = gaslmp.clear(case := other_market(real("GasLib-4197"), seed), effort="fast")
    held = gaslmp.clear(with_bids_moved(case, seed, 0.02), effort="fast", modes_from=first)
    assert (first.status, held.status) == ("local_optimum", "local_optimum")
    assert held.welfare == approx(first.welfare, rel=0.05)
