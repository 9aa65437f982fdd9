import pytest
from pytest import approx

from benchmarks.mutations.foreign_files import GRAIL, grail_parameters
from gaslmp.formats import read
from tests.formats.foreign_samples import edited, line_of, over_time, refusal, rows, warned, write


def read_grail(folder, files=GRAIL, **parameters):
    write(
        folder, files | ({"input_param.csv": grail_parameters(**parameters)} if parameters else {})
    )
    return read(folder)


def test_the_network(tmp_path):
    case = read_grail(tmp_path)
    assert over_time(case, "pipes", "1", "length") == [80e3] * 4
    assert over_time(case, "nodes", "1", "p_fixed") == [4e6] * 4
    station = rows(case, "compressors")["1"]
    assert (station["power_max [W]"], station["p_out_max [Pa]"]) == (3e6, 5.5e6)
    assert (station["drive"], station["reverse"]) == ("free", "blocked")
    assert case.resolve().gas.sound_speed == approx(371.66, rel=1e-4)
    assert case.resolve().segment_length == 20e3


def test_the_market(tmp_path):
    case = read_grail(tmp_path)
    assert {id: (row["node"], row["side"]) for id, row in rows(case, "orders").items()} == {
        "slack_1": ("1", "offer"),
        "firm_gnode_1_bid": ("3", "bid"),
        "gnode_1_offer": ("3", "offer"),
        "gnode_2_bid": ("3", "bid"),
        "firm_node_3_offer": ("3", "offer"),
    }
    assert over_time(case, "orders", "slack_1", "price") == [1.5, 2, 2.5, 2]
    assert over_time(case, "orders", "gnode_2_bid", "max") == [20, 40, 60, 40]
    assert over_time(case, "orders", "gnode_1_offer", "price") == [6.5] * 4
    assert over_time(case, "orders", "firm_gnode_1_bid", "min") == [10] * 4
    assert over_time(case, "orders", "firm_node_3_offer", "min") == [2] * 4


def test_a_steady_run_takes_means_over_time(tmp_path):
    case = read_grail(tmp_path, steady=1)
    assert not case.resolve().horizon.intraday
    assert over_time(case, "orders", "gnode_2_bid", "max") == [40]


def test_intervals_are_steps(tmp_path):
    files = {name.replace("_ts_", "_int_"): text for name, text in GRAIL.items()}
    case = read_grail(tmp_path, files, intervals=3, hours=6)
    assert case.resolve().horizon.seconds.tolist() == [7200] * 3
    assert over_time(case, "orders", "gnode_2_bid", "max") == [20, 60, 20]


def test_us_units(tmp_path):
    case = read_grail(tmp_path, us=1)
    assert {"length [mi]", "diameter [in]"} <= set(case.pipes)
    assert {"power_max [hp]", "p_out_max [psia]"} <= set(case.compressors)
    assert {"price [$/mmscf]", "max [mmscfd]"} <= set(case.orders)


def test_the_weight_is_a_price_of_power(tmp_path):
    case = read_grail(tmp_path, weight=0.8)
    (price,) = set(over_time(case, "nodes", "1", "electricity_price"))
    assert price * over_time(case, "compressors", "1", "power_coefficient")[0] == approx(0.25)
    assert warned(case, "multiplied by that weight")


def test_approximations_are_named(tmp_path):
    files = GRAIL | {
        "input_network_comps.csv": edited(GRAIL["input_network_comps.csv"], "3000000", "3500")
    }
    case = read_grail(tmp_path, files, cnga=1, initial=1)
    assert (
        warned(case, "CNGA", "0.900")
        and warned(case, "initial state")
        and warned(case, "horsepower")
    )
    assert case.resolve().gas.sound_speed == approx(371.66 * 0.9**0.5, rel=1e-3)


def test_a_folder_saved_with_semicolons_and_decimal_commas_reads_alike(tmp_path):
    clean = read_grail(tmp_path)
    saved = {
        name: text.replace(",", ";").replace(".", ",").encode("utf-16")
        for name, text in GRAIL.items()
    }
    assert read_grail(tmp_path, saved) == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "column", "words"),
    [
        ("network_pipes", "0.6,80", "0.6,far", "length", "not a number"),
        ("network_pipes", "0.6,80", "0,6,80", "", "9, not 8"),
        ("network_pipes", "diameter,length", "length,diameter", "length", "by position"),
        ("network_pipes", "1,Line", "first,Line", "id", "not an id"),
        ("network_nodes", "3,Town", "7,Town", "id", "would take it for 3"),
        ("ts_dmax", "0,60", "60", "", "each gnode"),
        ("ts_qbar", "3,2", "3,1", "", "non-slack"),
        ("ts_tpts", "4", "1", "", "do not rise"),
        ("param", 'weight, as GRAIL has it",1', 'weight",0', "weight", "cannot be 0"),
    ],
)
def test_a_fault_is_placed(tmp_path, name, old, new, column, words):
    file = f"input_{name}.csv"
    problem = refusal(read_grail, tmp_path, GRAIL | {file: edited(GRAIL[file], old, new)})
    assert (problem.file, problem.row, problem.column) == (
        str(tmp_path / file),
        line_of(GRAIL[file], old),
        column,
    )
    assert words in str(problem)


def test_a_missing_file_or_row_is_named(tmp_path):
    files = {name: text for name, text in GRAIL.items() if name != "input_ts_cd.csv"}
    assert "input_ts_cd.csv" in refusal(read_grail, tmp_path, files).message
    assert (
        "2 rows" in refusal(read_grail, tmp_path, files | {"input_ts_cd.csv": "0,1\n0,1\n"}).message
    )
