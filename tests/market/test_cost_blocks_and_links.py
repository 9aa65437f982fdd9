"""A generator with cost blocks is one generator, and a two-way link is one link."""

from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from tests.case.building import change, tables
from tests.formats.foreign_samples import warned

FORMATS = Path(__file__).parents[1] / "formats" / "files"
UNIT = {"id": "unit", "bus": "a", "max [MW]": 200, "price [€/MWh]": 10}
PEAKER = {"id": "peaker", "bus": "a", "price [€/MWh]": 90}
BLOCKS = [
    {"id": f"unit/{k}", "generator": "unit", "above [MW]": above, "price [€/MWh]": price}
    for k, above, price in ((2, 40, 20), (3, 100, 35))
]


def load(megawatts, bus="a"):
    return {"id": "town", "bus": bus, "min [MW]": megawatts, "max [MW]": megawatts}


def grid(demand, unit=(), blocks=BLOCKS, **more):
    generators = [UNIT | dict(unit), PEAKER]
    stated = {"buses": [{"id": "a"}], "generators": generators, "cost_blocks": blocks}
    return Case.from_dict(stated | {"loads": [load(demand)]} | more)


def hours(table, id, column, values, unit):
    return [change(f"2026-01-15 0{k}:00", table, id, column, v, unit) for k, v in enumerate(values)]


def cost(result):
    assert result.status == "optimal", result.audit
    return -result.welfare / 24


@pytest.mark.parametrize(
    ("demand", "hourly", "low", "high"),
    [
        (30, 300, 10, 10),
        (40, 400, 10, 20),
        (70, 1000, 20, 20),
        (100, 1600, 20, 35),
        (200, 5100, 35, 90),
        (210, 6000, 90, 90),
    ],
)
def test_the_price_climbs_the_blocks(demand, hourly, low, high):
    result = gaslmp.clear(grid(demand))
    assert cost(result) == approx(hourly)
    assert result.buses[["price_low", "price_high"]].values.tolist() == [approx([low, high])]
    assert result.generators.index.tolist() == ["unit", "peaker"]
    assert result.participants["surplus"].sum() == approx(result.welfare)


def test_a_derating_and_a_least_output_hold_for_the_whole_generator():
    assert cost(gaslmp.clear(grid(150, {"max [MW]": 70}))) == approx(1000 + 80 * 90)
    cheap = [UNIT | {"min [MW]": 120}, PEAKER | {"price [€/MWh]": 1}]
    assert cost(gaslmp.clear(grid(150, generators=cheap))) == approx(1600 + 20 * 35 + 30)


def test_a_ramp_holds_for_the_whole_generator():
    series = [*hours("loads", "town", "quantity", [30, 150], "MW")]
    result = gaslmp.clear(grid(0, {"ramp_up [MW per h]": 50}, series=series))
    assert result.generators.xs("unit", level="id")["quantity"].tolist() == approx([30, 80])
    assert result.buses["price"].tolist() == approx([10 - 70, 90])


def test_every_block_burns_gas():
    unit = {"node": "B", "heat_rate [kg/MWh]": 150}
    result = gaslmp.clear(grid(70, unit, **tables()))
    assert result.generators.loc["unit", "fuel"] == approx(70 * 150 / 3600)
    assert result.buses["price"].item() == approx(20 + 150 * 0.1)


def test_a_block_cannot_be_cheaper_than_the_output_before_it():
    case = grid(70, {"price [€/MWh]": 25})
    assert warned(case, "unit/2", "is cheaper")
    assert cost(gaslmp.clear(case)) == approx(70 * 25)


def test_two_blocks_cannot_start_together():
    with pytest.raises(CaseError, match="starts where another block"):
        grid(70, blocks=[BLOCKS[0], BLOCKS[1] | {"above [MW]": 40}]).resolve()


def test_a_blocks_released_id_still_reaches_it():
    case = gaslmp.read(FORMATS / "piecewise-unit/grid.m")
    dearer = Case.from_dict({"generators": [{"id": "2/2", "price [$/MWh]": 30}]})
    for changed in (case.overlay(dearer), case.with_values("generators", "price", {"2/2": 30})):
        assert cost(gaslmp.clear(changed)) == approx(400 + 60 * 30)
    off = case.with_values("generators", "in_service", {"2/2": False})
    assert cost(gaslmp.clear(off)) == approx(400 + 60 * 50)
    assert cost(gaslmp.clear(case.with_values("generators", "price", "x2"))) == approx(3200)
    moved = case.overlay(Case.from_dict({"generators": [{"id": "2/2", "bus": "1"}]}))
    assert warned(moved, "'2/2' takes its bus from its generator")


def linked(near, far, **more):
    """A town at bus b, with a generator at each end of a lossy link from b to a."""
    link = {"id": "dc", "from": "b", "to": "a", "loss": 0.1}
    link |= {"power_min [MW]": -200, "power_max [MW]": 200}
    generators = [
        {"id": bus, "bus": bus, "price [€/MWh]": price, "max [MW]": 500}
        for bus, price in (("a", far), ("b", near))
    ]
    stated = {"buses": [{"id": "a"}, {"id": "b"}], "generators": generators}
    return Case.from_dict(stated | {"lines": [link], "loads": [load(90, "b")]} | more)


@pytest.mark.parametrize(
    ("near", "far", "flow", "price"),
    [(50, 18, -100, 20), (19, 18, 0, 19), (5, -18, -100, -20), (-5, -4, 0, -5)],
)
def test_a_lossy_link_runs_one_way_and_burns_no_power_in_a_circle(near, far, flow, price):
    result = gaslmp.clear(linked(near, far))
    assert cost(result) == approx(90 * price)
    assert result.lines["flow"].tolist() == approx([flow], abs=1e-6)
    assert result.buses.loc["b", "price"] == approx(price)


def test_a_link_turns_round_from_hour_to_hour(tmp_path):
    series = hours("generators", "a", "price", [18, 90], "€/MWh")
    loads = [load(90, "b"), load(45) | {"id": "mill"}]
    result = gaslmp.clear(linked(50, 0, series=series, loads=loads))
    assert (result.status, result.lines["flow"].tolist()) == ("optimal", approx([-100, 50]))
    result.write(tmp_path / "r.json")
    assert gaslmp.verify(tmp_path / "r.json").passed


@pytest.mark.parametrize(
    ("column", "value", "flow"),
    [("power_max", "60 MW", -60), ("in_service", False, 0), ("power_max", "x0.25", -50)],
)
def test_the_released_id_of_a_links_way_back_still_reaches_it(column, value, flow):
    case = linked(50, 18).with_values("lines", column, {"dc_back": value})
    assert gaslmp.clear(case).lines["flow"].tolist() == approx([flow], abs=1e-6)


def test_a_links_cost_is_in_the_settlement():
    result = gaslmp.clear(gaslmp.read(FORMATS / "dclinecost.m"))
    assert result.settlement.link_charges == approx(24 * 584)
