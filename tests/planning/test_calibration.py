from math import sqrt

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from benchmarks.planning.cases import FRICTION, with_meters
from tests.planning.markets import RESISTANCE, cell, city, having, line, refusal

FLOW = 400


def reading(table, id, value, sigma=0.01, **when):
    column, unit = ("pressure", "bar") if table == "nodes" else ("flow", "kg/s")
    return {
        "table": table,
        "id": id,
        "column": column,
        "value": value,
        "unit": unit,
        "sigma": sigma,
        **when,
    }


def outlet(flow, factor=1.3):
    return sqrt(70e5**2 - factor * RESISTANCE * flow**2) / 1e5


def metered(*more, flow=FLOW, **tables):
    """The pipe is 30% rougher than the case says."""
    ends = reading("nodes", "A", 70), reading("nodes", "B", outlet(flow))
    orders = [{"id": id, "max [kg/s]": 1000} for id in ("sell", "buy")]
    return line(**{"orders": orders} | tables, measurements=[*ends, *more])


@pytest.mark.parametrize(("table", "id"), [("pipes", "AB"), ("orders", "buy")])
def test_one_pipe_by_hand(table, id):
    found = gaslmp.calibrate(metered(reading(table, id, FLOW, 2)), "pipes.friction")
    row = found.values.iloc[0]
    assert (found.status, row["value"]) == ("local_optimum", approx(0.013, rel=1e-4))
    drop = 70**2 - outlet(FLOW) ** 2
    shares = 2 * 2 / FLOW, 2 * 70 * 0.01 / drop, 2 * outlet(FLOW) * 0.01 / drop
    assert row["standard_error"] == approx(0.013 * sqrt(sum(it**2 for it in shares)), rel=1e-2)
    assert set(found.meters["verdict"]) == {"unchecked"}
    assert line().overlay(found.overlay).pipes["friction"].item() == approx(row["value"])


def test_roughness_gives_the_same_friction():
    case = metered(reading("pipes", "AB", FLOW, 2)).with_values("pipes", "friction", None)
    case = case.with_values("pipes", "roughness", 0.05, "mm")
    fitted = case.overlay(gaslmp.calibrate(case, "pipes.roughness").overlay)
    assert fitted.resolve()["pipes"]["friction"].item() == approx(0.013, rel=1e-3)


def test_without_a_flow_nothing_is_determined():
    found = gaslmp.calibrate(metered(), "pipes.friction")
    assert not found.factors["determined"].item() and found.factors["factor"].item() == approx(
        1, abs=0.01
    )
    assert "cannot determine pipes.AB" in found.notes[0]


def test_a_set_point_counts_as_known():
    case = line(
        nodes=[{"id": "A", "p_min [bar]": 70, "p_max [bar]": 70}],
        measurements=[reading("nodes", "B", outlet(FLOW)), reading("orders", "buy", FLOW)],
    ).with_values("orders", "max", 1000)
    assert gaslmp.calibrate(case, "pipes.friction").factors["factor"].item() == approx(
        1.3, rel=1e-3
    )


@pytest.mark.parametrize("by", ["scenario", "time"])
def test_nominations_are_scenarios_or_days(by):
    flows = dict(zip(("2026-01-01", "2026-01-02"), (300, 450), strict=True))
    rows = [cell(by, key, "orders", "buy", "quantity", it, "kg/s") for key, it in flows.items()]
    readings = [
        reading("nodes", id, value, **{by: key})
        for key, flow in flows.items()
        for id, value in (("A", 70), ("B", outlet(flow)))
    ]
    tables = {"series" if by == "time" else "scenarios": rows, "measurements": readings}
    case = line(orders=[{"id": "sell", "max [kg/s]": 1000}], **tables)
    found = gaslmp.calibrate(case, "pipes.friction", by="all")
    assert found.factors["factor"].item() == approx(1.3, rel=1e-4)
    assert found.residuals["residual"].abs().max() < 1e-4


def test_an_hourly_series_is_fitted_with_its_linepack():
    flows = {f"2026-01-15 0{hour}:00": flow for hour, flow in enumerate((200, 450, 300, 100))}
    case = line(
        nodes=[{"id": "A", "p_min [bar]": 70, "p_max [bar]": 70}],
        orders=[{"id": "sell", "max [kg/s]": 1000}],
        series=[cell("time", k, "orders", "buy", "quantity", v, "kg/s") for k, v in flows.items()],
    )
    true = gaslmp.clear(case.with_values("pipes", "friction", 0.013)).nodes["pressure"]
    readings = [
        reading("nodes", "B", it, time=time) for time, it in true.xs("B", level="id").items()
    ]
    found = gaslmp.calibrate(having(case, measurements=readings), "pipes.friction")
    assert found.factors["factor"].item() == approx(1.3, rel=1e-4)


def test_the_example_finds_its_bad_meter():
    found = gaslmp.calibrate(city().overlay(gaslmp.read("example:city-meters")), "pipes.friction")
    assert found.meters.query("verdict == 'suspect'")["id"].tolist() == ["junction"]
    values = found.values
    assert (
        (values["value"] - [0.0105, 0.0088, 0.0125, 0.01]).abs() < 3 * values["standard_error"]
    ).all()


def test_two_meters_that_only_check_each_other_are_both_in_doubt():
    found = gaslmp.calibrate(
        metered(reading("orders", "buy", FLOW, 1), reading("orders", "sell", FLOW + 30, 1)),
        "pipes.friction",
    )
    assert sorted(found.meters.query("table == 'orders'")["verdict"]) == ["doubtful", "suspect"]
    assert "about as well" in " ".join(found.notes)


def test_sigmas_that_are_all_too_small_blame_no_meter():
    case = city().overlay(gaslmp.read("example:city-meters"))
    readings = case.measurements.query("id != 'junction'").eval("sigma = sigma / 10")
    found = gaslmp.calibrate(having(city(), measurements=readings), "pipes.friction")
    assert (
        "suspect" not in set(found.meters["verdict"]) and "larger than the sigmas" in found.notes[0]
    )


def test_a_nomination_that_does_not_balance_has_no_fit():
    found = gaslmp.calibrate(
        metered(orders=[{"id": "buy", "min [kg/s]": 200, "max [kg/s]": 200}]), "pipes.friction"
    )
    assert found.status == "infeasible" and found.values.empty
    assert "no values" in refusal(lambda: found.overlay)


def test_five_groups_and_a_bad_meter_on_a_national_network(data):
    case, bad = with_meters(cases.real("GasLib-135"), 10, 0.2, seed=2)
    found = gaslmp.calibrate(case, "pipes.friction", by="group", effort="fast")
    factors = found.factors.set_index("group")
    errors = (factors["factor"] - factors.index.map(FRICTION)) / factors["standard_error"]
    assert errors.abs().max() < 3 and factors["standard_error"].max() < 0.02
    assert found.meters.query("verdict == 'suspect'")["id"].tolist() == [bad]


DAY = [cell("time", f"2026-01-15 0{hour}:00", "orders", "buy", "max", 9, "kg/s") for hour in "67"]


@pytest.mark.parametrize(
    ("case", "asked", "said"),
    [
        (line, {}, "has no measurements"),
        (metered, {"fit": "pipes.length"}, "cannot be fitted"),
        (metered, {"fit": "pipes.frction"}, "Choose from"),
        (metered, {"fit": ["pipes.friction", "pipes.roughness"]}, "not clear what to fit"),
        (metered, {"fit": "pipes.roughness"}, "Fit pipes.friction"),
        (metered, {"by": "region"}, "headed #region"),
        (lambda: metered(reading("nodes", "C", 50)), {}, "no 'C' in nodes"),
        (lambda: line(measurements=[reading("nodes", "A", 0)]), {}, "barg"),
        (lambda: line(measurements=[reading("nodes", "A", 50, 0)]), {}, "sigma"),
        (lambda: metered(reading("orders", "buy", 50) | {"unit": "bar"}), {}, "unit"),
        (lambda: metered(reading("nodes", "A", 50) | {"column": "flow"}), {}, "Write pressure"),
        (lambda: metered(reading("nodes", "A", 50, scenario="cold")), {}, "'cold'"),
        (lambda: metered(series=DAY), {}, "has no time"),
        (
            lambda: line(series=DAY, measurements=[reading("nodes", "A", 50, time="2026-02-01")]),
            {},
            "not among",
        ),
    ],
)
def test_bad_input_is_refused(case, asked, said):
    assert said in refusal(lambda: gaslmp.calibrate(case(), **{"fit": "pipes.friction"} | asked))
