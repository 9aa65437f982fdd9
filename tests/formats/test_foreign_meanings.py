"""MATPOWER, matgas, GasLib, GRAIL and GasPowerModels files mean what they do in those programs."""

from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from benchmarks.mutations.foreign_files import GRAIL, LINKS, MATGAS_FOR_POWER, MATPOWER, NET
from gaslmp import CaseError
from tests.formats.foreign_samples import edited, read_files, refusal, warned, write

FORMATS = Path(__file__).with_name("files")


def read(name, *overlays):
    return gaslmp.read(FORMATS / name, [FORMATS / each for each in overlays])


def hourly_cost(result):
    return -result.welfare / 24


@pytest.mark.parametrize(
    ("files", "cost", "prices", "outputs"),
    [
        (["pmin-minus-inf.m"], 0, [30, 10], [-50, 150]),
        (["piecewise-unit/grid.m"], 1600, [20, 20], [0, 100]),
        (["piecewise-unit/grid.m", "piecewise-unit/off"], 5000, [50, 50], [100, 0]),
        (["dc-line-both-ways.m"], -2000 / 0.95, [-20 / 0.95, -20], [0, 100 / 0.95]),
        (["dclinecost.m"], 1584, [17.3, 10], [0, 100]),
        (["off-generator-cost.m"], 2000, [10, 30], [50, 50, 0]),
    ],
)
def test_a_grid_clears_as_matpower_would_clear_it(files, cost, prices, outputs):
    result = gaslmp.clear(read(*files))
    assert (result.status, hourly_cost(result)) == ("optimal", approx(cost, abs=1e-6))
    assert result.buses["price"].tolist() == approx(prices)
    assert result.generators["quantity"].tolist() == approx(outputs, abs=1e-6)


@pytest.mark.parametrize("name", ["dcline-minus-inf.m", "dclinecost.m", "pmin-minus-inf.m"])
def test_what_is_read_in_full_gets_no_warning(name):
    assert read(name).warnings == ()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("two-references.m", ["Reference buses 1, 2", "may differ"]),
        ("nested-fields.m", ["Left out", "mpc.if.map"]),
        ("gencost-extra-cells.m", ["past the n terms", "row 19"]),
        ("off-generator-cost.m", ["Left out", "are off (3)"]),
        ("misspelt-attribute.net", ["row 56", "Did you mean 'internalBypassRequired'?"]),
    ],
)
def test_what_is_left_out_is_named(name, words):
    assert warned(read(name), *words)


@pytest.mark.parametrize(
    ("name", "row", "words"),
    [
        ("concave-piecewise.m", 17, "falls from 20 to 5"),
        ("unclosed-comment.m", 31, "%{ is never closed"),
        ("nan-limit.m", 29, "'NaN' is not a number"),
        ("grail-no-gnodes", 1, "lists none"),
    ],
)
def test_what_cannot_be_read_as_meant_is_refused(name, row, words):
    problem = refusal(read, name)
    assert problem.row == row
    assert words in problem.message


@pytest.mark.parametrize(
    ("name", "text", "old"),
    [("a.m", MATPOWER, "150"), ("a.m", MATGAS_FOR_POWER, "50000"), ("a.net", NET, "250")],
    ids=["MATPOWER", "matgas", "GasLib"],
)
def test_a_very_long_number_that_ends_in_a_letter_is_refused(tmp_path, name, text, old):
    with pytest.raises(CaseError, match="is not a number"):
        read_files(tmp_path, {name: edited(text, old, "1" * 16_000 + "x")})


def test_a_second_function_is_refused_since_matlab_would_not_run_it(tmp_path):
    text = edited(MATPOWER, "mpc.dcline =", "function mpc = other\nmpc.dcline =")
    assert "second function" in refusal(read_files, tmp_path, {"a.m": text}).message


def test_a_control_valves_losses_shift_its_limits():
    case = read("control-valve-limits/cv.net", "control-valve-limits/orders.csv")
    result = gaslmp.clear(case, units="eu")
    assert result.nodes.loc["m", "pressure"] == approx(39)
    assert result.welfare == approx(488_652, abs=1)


def coupled(folder, gas=MATGAS_FOR_POWER, links=LINKS):
    return read_files(folder, {"gas.m": gas, "grid.m": MATPOWER, "links.json": links})


def in_service(case):
    return case.resolve()["generators"]["in_service"][0].tolist()


def test_a_link_of_status_0_switches_its_generator_off(tmp_path):
    assert in_service(coupled(tmp_path)) == [True, True, True]
    case = coupled(tmp_path, links=edited(LINKS, '"status": 1', '"status": 0'))
    assert in_service(case) == [True, False, True]
    assert warned(case, "out of service", "status 0 (2)")


@pytest.mark.parametrize(("flags", "firm"), [("1 0", []), ("0 1", [15])])
def test_a_delivery_that_is_off_or_firm_feeds_no_generator(tmp_path, flags, firm):
    gas = edited(MATGAS_FOR_POWER, "1 3 0 90 15 1 1 7", f"1 3 0 90 15 {flags} 7")
    case = coupled(tmp_path, gas)
    assert in_service(case) == [True, False, False]
    assert warned(case, "the delivery that feeds it", "(2, 3)")
    orders = case.resolve()["orders"]
    is_taken = ["delivery" in id for id in orders.ids] & orders["in_service"][0]
    assert orders["min"][0, is_taken].tolist() == firm


def test_the_public_link_file_with_a_status_of_0(data):
    folder = data / "coupled" / "gaspowermodels" / "test"
    overlays = [folder / "matpower/case5-GPF.m", FORMATS / "link-status-0.json"]
    case = gaslmp.read(folder / "matgas/GasLib-11-SI.m", overlays)
    assert in_service(case) == [True, True, False, True, True]


def test_a_column_added_to_a_grail_file_is_named_and_changes_nothing(tmp_path):
    traders = "gnode_id,gnode_name,node_id,Checked by\n1,City,3,ops\n2,Plant,3\n"
    write(tmp_path, GRAIL)
    plain = gaslmp.read(tmp_path)
    write(tmp_path, {"input_network_gnodes.csv": traders})
    assert (case := gaslmp.read(tmp_path)).to_dict() == plain.to_dict()
    assert warned(case, "Left out", "'Checked by'")
