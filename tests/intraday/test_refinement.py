"""The errors of hourly prices, and markets that are refined until those are small."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.accuracy.days import day
from benchmarks.accuracy.order import on_even_mesh, orders, ramping_plant
from benchmarks.cases import MARKETS
from gaslmp import Case
from gaslmp.api import accuracy
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.clearing.refinement.level import Level
from gaslmp.tables import mesh
from tests.intraday.markets import (
    HOUR,
    arc,
    at,
    bid,
    change,
    cleared,
    hourly,
    market,
    node,
    offer,
    outage,
    pipe,
    with_extra_offtake,
    worst_imbalance,
)
from tests.intraday.networks import busy_day, every_element

BEFORE_PEAK, PEAK = (("2026-01-15 16:00", "town"), ("2026-01-15 17:00", "town"))


@pytest.fixture(scope="module")
def one_pipe():
    return gaslmp.read(MARKETS / "coarse-step")


@pytest.fixture(scope="module")
def hourly_result(one_pipe):
    return gaslmp.clear(one_pipe)


@pytest.fixture(scope="module")
def refined(one_pipe):
    return gaslmp.clear(one_pipe, effort="fast", accuracy=0.01)


def test_a_default_clearing_keeps_its_prices_and_says_how_far_off_they_are(hourly_result, refined):
    nodes = hourly_result.nodes
    assert nodes.loc[[BEFORE_PEAK, PEAK], "price"].tolist() == approx([0.274, 0.642], abs=1e-3)
    true = (nodes["price"] - refined.nodes["price"]).abs()
    ratios = (nodes["price_error"] / true)[true > 0.01 * nodes["price"]]
    assert len(ratios) > 5 and ratios.between(1, 1.5).all()
    shares = nodes["price_error"] / nodes["price"].clip(lower=nodes["price"].median())
    assert hourly_result.step_error == approx(shares.max()) and shares.idxmax()[1] == "town"


def test_accuracy_reaches_the_prices_of_fine_physics(refined):
    assert refined.audit.passed and refined.step_error <= 0.01
    assert refined.nodes.loc[[BEFORE_PEAK, PEAK], "price"].tolist() == approx(
        [0.158, 0.72], abs=3e-3
    )


def test_only_the_hours_and_pipes_that_need_it_are_refined(one_pipe):
    spur = Case.from_frames(
        nodes=[{"id": "farm"}],
        pipes=[
            {"id": "spur", "from": "source", "to": "farm", "friction": 0.01}
            | {"length [km]": 2, "diameter [m]": 0.3}
        ],
    )
    saved = gaslmp.clear(one_pipe.overlay(spur), effort="fast", accuracy=0.01).to_dict()["meshes"]
    pairs, segments = list(map(len, saved[-1]["pairs"])), saved[-1]["segments"]
    assert pairs[17] > 5 * pairs[8] and segments["main"] > 10 and segments["spur"] == 1


def test_the_error_is_not_measured_at_fast_effort_or_in_a_steady_market(one_pipe):
    fast, steady = (
        gaslmp.clear(one_pipe, effort="fast"),
        gaslmp.clear(every_element(), accuracy=0.01),
    )
    assert fast.step_error is None and fast.nodes["price_error"].isna().all()
    assert steady.step_error is None and "price_error" not in steady.nodes
    assert "was not measured" in fast.explain("town")


def test_a_grid_without_pipes_has_no_error():
    series = [change(hour, "loads", "town", "max", 50 + hour) | {"unit": "MW"} for hour in (0, 1)]
    grid = Case.from_frames(
        buses=[{"id": "a"}],
        generators=[{"id": "unit", "bus": "a", "price [$/MWh]": 30, "max [MW]": 100}],
        loads=[{"id": "town", "bus": "a", "price [$/MWh]": 90}],
        series=series,
    )
    result = gaslmp.clear(grid)
    assert result.step_error == 0 and result.buses["price_error"].tolist() == [0, 0]
    assert "Finer" not in result.explain("a")


def test_a_market_that_is_accurate_already_keeps_its_own_steps_and_its_proof():
    case = market(
        3,
        nodes=[node("a"), node("b")],
        pipes=[pipe("line", "a", "b", length=10)],
        orders=[offer("supply", "a", 0.1, 50), bid("demand", "b", 0.5, 20)],
    )
    result = gaslmp.clear(case, effort="prove", accuracy=0.01)
    assert (result.status, result.step_error, result.to_dict()["meshes"]) == ("optimal", 0, [])
    assert "would not move it" in result.explain("b")


def test_the_words_give_the_error_and_name_the_option(hourly_result, refined):
    said = " ".join(hourly_result.explain("town", "16:00").split())
    assert "would move it by about 0.14" in said and "--accuracy 0.01" in said
    assert "--accuracy 0.01" in hourly_result._repr_html_()
    assert "--accuracy" not in refined.explain("town", "16:00") + refined._repr_html_()


def test_a_comparison_takes_no_change_within_the_errors_for_a_finding(one_pipe, hourly_result):
    dearer = gaslmp.clear(one_pipe.with_values("orders", "price", {"supply": 0.11}))
    firmness = gaslmp.compare(hourly_result, dearer).nodes["firmness"]
    assert firmness[BEFORE_PEAK] == "within error" and firmness["2026-01-15 03:00", "town"] == ""


@pytest.mark.parametrize("column", ["price", "pressure"])
def test_a_smooth_market_converges_at_more_than_second_order(column):
    assert (orders(ramping_plant(), column, (1, 2, 4, 8)) > 2).all()


@pytest.mark.parametrize("initial", [None, 55])
def test_the_multipliers_on_a_mesh_are_the_prices(initial):
    case, amount = busy_day(initial=initial), 1e-3
    result = on_even_mesh(case, 2, 2)
    for place, hour in (("plant", 3), ("town", 4), ("hub", 0)):
        more, less = (
            on_even_mesh(with_extra_offtake(case, place, hour, each), 2, 2).welfare
            for each in (amount, -amount)
        )
        price = result.nodes.loc[(at(hour), place), "price"]
        assert (less - more) / (2 * amount * HOUR) == approx(price, rel=1e-5)


def eventful_day(**settings):
    series = [
        *hourly("orders", "mill", "max", [10, 60, 20, 40]),
        *outage("pipes", "north", 1, 2),
        *outage("valves", "crossover", 2, 3),
    ]
    storage = {"id": "cavern", "node": "hub", "capacity": 5e4, "injection_cost": 0.001}
    return every_element(4, series=series, storages=[storage], settings=settings)


REAL_GAS = {"equation_of_state": "cnga", "temperature": 283, "specific_gravity": 0.6}


@pytest.mark.parametrize("settings", [{}, REAL_GAS, {"substep": 20}])
def test_a_mesh_conserves_mass_through_every_element_and_outage(settings):
    case = eventful_day(**settings)
    result = cleared(case, accuracy=0.05)
    linepack, levels = result.pipes["linepack"].unstack(), result.storages["level"].unstack()
    assert result.to_dict()["meshes"] and gaslmp.verify(result)
    assert worst_imbalance(result, case, [HOUR] * 4, linepack.iloc[-1], levels.iloc[-1]) < 1e-8


def test_an_order_that_is_not_ratable_is_weighed_by_the_length_of_each_substep():
    result = on_even_mesh(ramping_plant(), 1)
    flows = result.substeps.query("table == 'orders'")["flow"].to_numpy().reshape(-1, 2)
    supplied = result.orders.xs("supply", level="id")["quantity"]
    assert np.ptp(flows, axis=1).min() > 0.1 and supplied.tolist() == approx(flows @ [0.75, 0.25])


def test_the_audit_states_the_scheme_itself(monkeypatch):
    monkeypatch.setattr(mesh, "MIDWAY_GAS", np.array([0.0, 1.0, 0.0]))
    assert on_even_mesh(ramping_plant(), 1).status == "failed"


def test_the_audit_refuses_other_segments_than_the_mesh_has(refined):
    results = tables_of(refined)
    stated = results.resolved.mesh
    other = replace(results.resolved, mesh=replace(stated, segments=stated.segments + 1))
    assert [check.name for check in audit(other, results.outcome).failures][:1] == ["segments"]


def test_choices_of_direction_and_of_delivery_are_kept_on_a_mesh():
    case = market(
        3,
        series=hourly("orders", "plant", "max", [5, 45, 5]),
        nodes=[node("a"), node("b"), node("c")],
        pipes=[pipe("line", "a", "b", length=60, fuel_share=0.01), pipe("spur", "b", "c")],
        orders=[
            offer("waste", "a", -0.2, 100),
            bid("plant", "b", 0.5, 5),
            bid("kiln", "c", 0.4, 10, p_min=60),
        ],
        storages=[{"id": "cavern", "node": "b", "capacity": 1e4, "loss": 0.05}],
    )
    own, finer = cleared(case), on_even_mesh(case, 2)
    assert finer.audit.passed and finer.welfare == approx(own.welfare, rel=0.05)


def test_a_price_that_is_not_unique_has_the_error_of_the_prices_beside_it(one_pipe):
    dead_end = Case.from_frames(
        nodes=[{"id": "gate"}], regulators=[arc("tap", "town", "gate", mode="active")]
    )
    nodes = gaslmp.clear(one_pipe.overlay(dead_end)).nodes.loc[BEFORE_PEAK[0]]
    assert nodes.loc["gate", "price_low"] < nodes.loc["gate", "price"]
    assert nodes.loc["gate", "price_error"] == approx(nodes.loc["town", "price_error"])


@pytest.mark.parametrize("suffix", [".json", ".gaslmp"])
def test_a_refined_result_is_saved_whole(refined, tmp_path, suffix):
    refined.write(file := tmp_path / f"day{suffix}")
    loaded = gaslmp.load(file)
    assert gaslmp.verify(file) and loaded.step_error == approx(refined.step_error)
    assert loaded.to_dict()["meshes"] == refined.to_dict()["meshes"]


def test_a_refined_result_is_confirmed_on_its_own_mesh():
    result = gaslmp.clear(ramping_plant(), effort="fast", accuracy=0.001)
    checked = gaslmp.verify(result, resolve=True)
    assert result.to_dict()["meshes"] and checked
    assert "finite differences" in [check.name for check in checked.checks]


@pytest.mark.parametrize(
    "damage",
    [
        lambda mesh: mesh["pairs"].pop(),
        lambda mesh: mesh["pairs"][0].append(0.5),
        lambda mesh: mesh["pairs"][0].clear(),
        lambda mesh: mesh["segments"].clear(),
        lambda mesh: mesh["segments"].update(main=1.5),
        lambda mesh: mesh["segments"].update(main=10**9),
    ],
)
def test_a_damaged_mesh_is_refused(refined, tmp_path, damage):
    document = refined.to_dict()
    damage(document["meshes"][-1])
    (file := tmp_path / "day.json").write_text(json.dumps(document))
    with pytest.raises(gaslmp.CaseError, match="meshes do not fit"):
        gaslmp.load(file)


@pytest.mark.parametrize(
    ("edit", "check"),
    [
        (lambda saved: saved.update(step_error=0.001), "derived figures"),
        (lambda saved: saved["nodes"][0].update(price_error=-1.0), "figures"),
    ],
)
def test_an_edited_error_fails_verification(hourly_result, tmp_path, edit, check):
    edit(document := hourly_result.to_dict())
    (file := tmp_path / "day.json").write_text(json.dumps(document))
    assert check in [each.name for each in gaslmp.verify(file).failures]


def test_a_schedule_that_finer_physics_cannot_carry_says_so():
    """In whole hours the pipe seems to meet this peak from its linepack."""
    case = market(
        4,
        series=[
            row
            for limit in ("min", "max")
            for row in hourly("orders", "town", limit, [0, 0, 0, 150])
        ],
        nodes=[node("a", p_max=60), node("b", p_min=40, p_max=60)],
        pipes=[pipe("line", "a", "b", length=100, diameter=0.7)],
        orders=[offer("supply", "a", 0.1, 500), bid("town", "b", 1, 0)],
        settings={"segment_length": 100},
    )
    result = cleared(case, effort="normal")
    assert result.step_error is None
    assert accuracy.UNMEASURED.format(accuracy.UNDELIVERABLE) in result.notes
    assert not gaslmp.verify(result, replay=True)


def test_a_mesh_that_would_be_too_large_ends_the_refinement(one_pipe, monkeypatch):
    monkeypatch.setattr(accuracy, "MAX_SIZE", 12_000)
    result = cleared(one_pipe, accuracy=1e-4)
    assert accuracy.MISSED.format(accuracy.TOO_LARGE) in result.notes
    assert 1e-4 < result.step_error < 0.2 and result.to_dict()["meshes"]


def test_prices_that_do_not_settle_end_the_refinement(monkeypatch):
    monkeypatch.setattr(accuracy, "_GROWTH", 1.0)
    monkeypatch.setattr(accuracy, "step_error", lambda _: 0.5)
    assert (
        accuracy.MISSED.format(accuracy.UNSETTLED) in cleared(ramping_plant(), accuracy=0.01).notes
    )


def test_a_refinement_that_cannot_be_audited_leaves_the_first_answer(monkeypatch):
    monkeypatch.setattr(Level, "finished", lambda _: None)
    result = cleared(ramping_plant(), accuracy=0.005)
    assert accuracy.MISSED.format(accuracy.UNAUDITED) in result.notes
    assert result.step_error > 0.005 and not result.to_dict()["meshes"]


def test_a_time_limit_leaves_the_error_unmeasured(one_pipe, just_late):
    result = gaslmp.clear(one_pipe, time_limit=0)
    assert result.welfare is not None and result.step_error is None
    assert accuracy.UNMEASURED.format(accuracy.OUT_OF_TIME) in result.notes


@pytest.mark.parametrize("value", [0, 1, -0.01, float("nan")])
def test_an_accuracy_is_a_share(one_pipe, value):
    with pytest.raises(ValueError, match="accuracy must be a share"):
        gaslmp.clear(one_pipe, accuracy=value)


STALLED = pytest.mark.xfail(strict=True, reason="A flow that is held at zero fails the audit.")


@pytest.mark.parametrize("seed", [28, 56, pytest.param(30, marks=STALLED)])
def test_seeded_days_are_about_as_far_off_as_they_say(seed):
    stated = gaslmp.clear(case := day(seed))
    reference = cleared(case, modes_from=stated, accuracy=0.01, units=None)
    price = stated.nodes["price"]
    true = (price - reference.nodes["price"]).abs() / price.abs().clip(lower=price.abs().median())
    assert reference.step_error <= 0.01 and true.max() / 2 <= stated.step_error
