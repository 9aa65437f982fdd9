"""Each element between two nodes, against a calculation by hand."""

import math

import pytest
from pytest import approx

from tests.intraday.markets import (
    BAR,
    EXPONENT,
    SOUND_SPEED,
    arc,
    bid,
    market,
    node,
    offer,
    pipe,
    resistance,
)
from tests.market.probing import DAY, binding, prices, proven, quantities

WORK = 4e5


def _between(a=None, b=None, *, demand=1000, **tables):
    """Gas at 1 in A, wanted at 4 in B."""
    nodes = [node("A", **a or {}), node("B", **b or {}), *tables.pop("nodes", [])]
    orders = [offer("s", "A", 1, 2000), bid("d", "B", 4, demand), *tables.pop("orders", [])]
    return proven(market(nodes=nodes, orders=orders, **tables))


def _delivered(result):
    return quantities(result)["d"]


def _capacity(high, low):
    return math.sqrt((high**2 - low**2) / resistance())


def test_a_pipe_and_the_worth_of_its_pressures():
    result, flow = _between(pipes=[pipe("P", "A", "B")]), _capacity(70, 30)
    assert _delivered(result) == approx(flow) and prices(result) == approx({"A": 1, "B": 4})
    per_bar = {id: 3 * DAY * p / (resistance() * flow) for id, p in (("A", 70), ("B", 30))}
    assert (result.limits.set_index("id")["shadow_price"] * BAR).to_dict() == approx(per_bar)


def test_roughness_gives_the_friction():
    case = market(
        nodes=[node("A"), node("B")],
        pipes=[pipe("P", "A", "B", friction=None, **{"roughness [mm]": 0.05})],
        orders=[offer("s", "A", 1, 2000), bid("d", "B", 4, 1000)],
    )
    friction = (2 * math.log10(0.5 / 0.05e-3) + 1.138) ** -2
    assert _delivered(proven(case)) == approx(_capacity(70, 30) * math.sqrt(0.01 / friction))


@pytest.mark.parametrize("ends", ["AB", "BA"])
@pytest.mark.parametrize("rise", [900, -900])
def test_elevation(rise, ends):
    result = _between(b={"elevation": rise}, pipes=[pipe("P", *ends)])
    s = 2 * 9.80665 * rise / SOUND_SPEED**2
    squared = (math.exp(-s) * 70**2 - 30**2) / (resistance() * (1 - math.exp(-s)) / s)
    assert _delivered(result) == approx(math.sqrt(squared))


def test_a_pipes_own_pressure_limit():
    result = _between(pipes=[pipe("P", "B", "A", p_max=60)])
    assert _delivered(result) == approx(_capacity(60, 30))
    assert binding(result) == {("pipes", "P", "p_max"), ("nodes", "B", "p_min")}


ARCS = {
    "pipes": {"length": 30, "diameter": 0.5, "friction": 0.01},
    "short_pipes": {},
    "valves": {},
    "compressors": {},
    "regulators": {"reverse": "bypass"},
    "resistors": {"drag": 10, "diameter": 0.5},
}


@pytest.mark.parametrize("table", ARCS)
@pytest.mark.parametrize(
    ("ends", "limit", "value"), [("AB", "flow_max", 9), ("BA", "flow_min", -9)]
)
def test_a_flow_limit_earns_the_price_difference(table, ends, limit, value):
    result = _between(**{table: [arc("X", *ends, **ARCS[table], **{limit: value})]})
    assert getattr(result, table).loc["X", "flow"] == approx(value)
    assert binding(result) == {(table, "X", limit)}
    assert result.limits[["shadow_price", "rent"]].iloc[0].tolist() == approx([3 * DAY, 27 * DAY])
    assert result.nodes.loc["B", "flow_congestion"] == approx(3)


@pytest.mark.parametrize(
    ("table", "element"),
    [
        *((table, arc("X", "B", "A", **figures, flow_min=0)) for table, figures in ARCS.items()),
        *(
            (table, arc("X", "A", "B", **figures, in_service="no"))
            for table, figures in ARCS.items()
        ),
        ("compressors", arc("X", "B", "A", reverse="blocked")),
        ("regulators", arc("X", "B", "A")),
        ("valves", arc("X", "A", "B", mode="closed")),
    ],
)
def test_a_node_that_no_gas_can_reach_has_no_price(table, element):
    result = _between(orders=[bid("local", "A", 2, 5)], **{table: [element]})
    assert quantities(result) == approx({"s": 5, "d": 0, "local": 5})
    assert prices(result)["A"] == approx(1)
    assert result.nodes.loc["B", ["price", "price_low", "price_high", "energy"]].isna().all()


def test_a_valve_closes_to_keep_a_weak_branch_from_capping_the_pressure():
    result = _between(
        nodes=[node("weak", p_max=40)], pipes=[pipe("P", "A", "B")], valves=[arc("V", "A", "weak")]
    )
    assert result.valves.loc["V", "mode"] == "closed"
    assert _delivered(result) == approx(_capacity(70, 30)) and math.isnan(prices(result)["weak"])


def test_a_closed_valve_bears_only_so_much_pressure():
    valves = [arc("V", "A", "weak", dp_max=15)]
    result = _between(nodes=[node("weak", p_max=40)], pipes=[pipe("P", "A", "B")], valves=valves)
    assert _delivered(result) == approx(_capacity(55, 30))
    assert ("valves", "V", "dp_max") in binding(result)


@pytest.mark.parametrize(
    ("figures", "outlet"),
    [
        ({"p_out_max": 50}, 50),
        ({"dp_min": 12}, 58),
        ({"ratio_max": 0.8}, 56),
        ({"from": "M", "to": "A", "reverse": "regulate", "p_out_max": 50}, 50),
    ],
)
def test_a_regulator_holds_its_outlet(figures, outlet):
    regulators = [arc("R", "A", "M", can_bypass="no") | figures]
    result = _between(nodes=[node("M")], regulators=regulators, pipes=[pipe("P", "M", "B")])
    assert result.regulators.loc["R", "mode"] == "active"
    assert _delivered(result) == approx(_capacity(outlet, 30))
    assert prices(result) == approx({"A": 1, "M": 1, "B": 4})


@pytest.mark.parametrize(("figures", "inlet"), [({"p_in_min": 50}, 50), ({"dp_min": 5}, 35)])
def test_a_regulator_needs_pressure_at_its_inlet(figures, inlet):
    regulators = [arc("R", "M", "B", can_bypass="no", **figures)]
    result = _between(nodes=[node("M")], regulators=regulators, pipes=[pipe("P", "A", "M")])
    assert _delivered(result) == approx(_capacity(70, inlet))


def test_a_regulator_is_bypassed_to_escape_its_limits():
    regulators = [arc("R", "A", "M", p_out_max=50)]
    result = _between(nodes=[node("M")], regulators=regulators, pipes=[pipe("P", "M", "B")])
    assert result.regulators.loc["R", "mode"] == "bypass"
    assert _delivered(result) == approx(_capacity(70, 30))


def test_a_resistor_with_drag():
    result = _between(resistors=[arc("R", "B", "A", drag=500, diameter=0.3)])
    area = math.pi * 0.3**2 / 4
    flow = math.sqrt((70**2 - 30**2) / 500) * BAR * area / SOUND_SPEED
    assert result.resistors.loc["R", "flow"] == approx(-flow)


@pytest.mark.parametrize(("ends", "mode"), [("AM", "forward"), ("MA", "backward")])
def test_a_resistor_with_a_fixed_loss(ends, mode):
    resistors = [arc("R", *ends, pressure_loss=4)]
    result = _between(nodes=[node("M")], resistors=resistors, pipes=[pipe("P", "M", "B")])
    assert result.resistors.loc["R", "mode"] == mode
    assert _delivered(result) == approx(_capacity(66, 30))


def test_a_resistor_is_idle_when_its_loss_cannot_be_met():
    result = _between({"p_max": 52}, {"p_min": 50}, resistors=[arc("R", "A", "B", pressure_loss=4)])
    assert result.resistors.loc["R", "mode"] == "idle" and _delivered(result) == 0


@pytest.mark.parametrize(("ends", "sign"), [("AB", 1), ("BA", -1)])
def test_a_station_burns_gas_from_its_suction_side(ends, sign):
    station = arc("C", *ends, reverse="compress", power_coefficient=WORK, fuel_rate=1e-7)
    result = _between({"p_max": 40}, {"p_min": 60}, demand=50, compressors=[station])
    work, row = WORK * (1.5**EXPONENT - 1), result.compressors.loc["C"]
    assert (row["mode"], row["fuel_node"]) == ("active", "A")
    assert row[["flow", "ratio", "power"]].tolist() == approx([50 * sign, 1.5, 50 * work])
    assert quantities(result)["s"] == approx(50 * (1 + 1e-7 * work))
    assert prices(result) == approx({"A": 1, "B": 1 + 1e-7 * work})


def test_a_station_that_burns_its_own_discharge():
    station = arc("C", "A", "B", power_coefficient=WORK, fuel_rate=1e-6, fuel_node="B")
    result = _between({"p_max": 40}, {"p_min": 60}, demand=50, compressors=[station])
    assert prices(result)["B"] == approx(1 / (1 - 1e-6 * WORK * (1.5**EXPONENT - 1)))


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_an_electric_station_pays_the_price_at_its_suction_side(ends):
    station = arc("C", *ends, reverse="compress", drive="electric", efficiency=0.8, power_max=1e6)
    a, b = {"p_max": 40, "electricity_price": 72}, {"p_min": 60, "electricity_price": 999}
    result = _between(a, b, compressors=[station])
    work = SOUND_SPEED**2 / EXPONENT / 0.8 * (1.5**EXPONENT - 1)
    assert _delivered(result) == approx(1e6 / work)
    assert result.settlement.electricity_cost == approx(72 * 24)
    parts = result.nodes.loc["B", ["compression", "power_congestion"]].tolist()
    assert parts == approx([2e-8 * work, 3 - 2e-8 * work])


@pytest.mark.parametrize(
    ("figures", "discharge"), [({"ratio_max": 1.25}, 50), ({"p_out_max": 55}, 55), ({}, 70)]
)
def test_a_stations_limits(figures, discharge):
    tables = {"compressors": [arc("C", "A", "M", **figures)], "pipes": [pipe("P", "M", "B")]}
    result = _between({"p_max": 40}, nodes=[node("M")], **tables)
    assert _delivered(result) == approx(_capacity(discharge, 30))


def test_gas_passes_backwards_through_a_bypass():
    tables = {"compressors": [arc("C", "M", "A")], "pipes": [pipe("P", "M", "B")]}
    row = _between(nodes=[node("M")], **tables).compressors.loc["C"]
    assert row[["mode", "ratio", "power"]].tolist() == ["bypass", approx(1), 0]
    assert row["flow"] == approx(-_capacity(70, 30))


@pytest.mark.parametrize(("can_close", "inlet"), [("yes", 70), ("no", 40)])
def test_a_station_closes_only_if_it_may(can_close, inlet):
    tables = {"compressors": [arc("C", "A", "weak", can_close=can_close)]}
    result = _between(nodes=[node("weak", p_max=40)], pipes=[pipe("P", "A", "B")], **tables)
    assert (result.compressors.loc["C", "mode"] == "closed") == (can_close == "yes")
    assert _delivered(result) == approx(_capacity(inlet, 30))
