import pytest

from gaslmp import CaseError, formats
from gaslmp.case import Case
from gaslmp.tables.rows import MAX_LISTED
from tests.case.building import change, market, problems, tables

ENDS = {"id": "e", "from": "A", "to": "B"}
STORE = {"id": "s", "node": "A", "capacity [t]": 10}
NO_MAX = [{"id": "buy", "max [kg/s]": None}, {"id": "sell", "max [kg/s]": None}]

# A change to one row; the column that is blamed; and some of what the user is told.
MISTAKES = [
    ("nodes", {"id": "A", "p_min [bar]": 90}, "p_min", "p_min (90 bar) above its p_max (80 bar)"),
    ("nodes", {"id": "A", "p_fixed [barg]": 80}, "p_fixed", "barg and psig are gauge"),
    ("nodes", {"id": "A", "p_min [bar]": -0.5}, "p_min", "If it is a gauge pressure"),
    ("nodes", {"id": "A", "p_min [bar]": "low"}, "p_min", "'low' is not a number"),
    ("nodes", {"id": "A", "p_min [psia]": 600}, "p_min", "Two columns give p_min"),
    ("nodes", {"id": "A", "in_service": "maybe"}, "in_service", "neither yes nor no"),
    ("nodes", {"id": None, "x": 3}, "id", "has no id"),
    ("pipes", {"id": "AB", "to": "b"}, "to", "Did you mean 'B'?"),
    ("pipes", {"id": "AB", "to": "A"}, "to", "starts and ends at 'A'"),
    ("pipes", {"id": "AB", "diameter [m]": 0}, "diameter", "must be above zero"),
    ("pipes", {"id": "AB", "length [km]": None}, "length", "has no length"),
    ("pipes", {"id": "AB", "length [km]": "inf"}, "length", "too large"),
    ("pipes", {"id": "AB", "friction": None}, "friction", "or its roughness"),
    ("orders", {"id": "buy", "side": "bids"}, "side", "Did you mean 'bid'?"),
    ("orders", {"id": "buy", "min [kg/s]": 70}, "min", "min (70 kg/s) above its max (60 kg/s)"),
    ("orders", {"id": "buy", "max [kg/s]": -5}, "max", "side says whether"),
    ("orders", {"id": "buy", "min [GJ/d]": 1}, "min", "heating_value"),
    ("orders", {"id": "buy", "price [€/kg]": None}, "price", "has no price"),
    ("compressors", {"id": "e", "from": "A"}, "from", "Give from and to for a station"),
    ("compressors", ENDS | {"drive": "gas"}, "fuel_rate", "has no fuel_rate"),
    ("compressors", ENDS | {"drive": "electric"}, "drive", "no electricity_price"),
    ("compressors", ENDS | {"efficiency": 85}, "efficiency", "at most 1"),
    ("resistors", ENDS | {"drag": 2}, "diameter", "no diameter"),
    ("resistors", ENDS, "drag", "or its pressure_loss"),
    ("storages", STORE | {"initial [t]": 11}, "initial", "outside its limits"),
    ("storages", STORE | {"value [€/kg]": 1}, "initial", "no initial level"),
]


@pytest.mark.parametrize(("table", "row", "column", "told"), MISTAKES)
def test_one_mistake_gives_one_problem_with_its_place_and_remedy(table, row, column, told):
    (problem,) = problems(**{table: [row]})
    line = [other["id"] for other in tables(**{table: [row]})[table]].index(row["id"]) + 1
    assert (problem.file, problem.row, problem.column) == (table, line, column)
    assert told in str(problem)
    assert problem.remedy


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ({"nodes": [{"id": "A", "p_fixd [bar]": 50}]}, "Did you mean 'p_fixed'?"),
        ({"nodes": [{"id": "A", "p_fixed": 50}]}, "p_fixed needs a unit"),
        ({"nodes": [{"id": "A", "p_fixed [psi]": 700}]}, "'psi' is ambiguous"),
        ({"nodes": [{"id": "A", "x [km]": 1}]}, "x takes no unit"),
        ({"nodes": [{"id": "A", "electricity_price [$/MWh]": 9}]}, "Use one currency"),
        ({"valvs": [ENDS]}, "Did you mean 'valves'?"),
        ({"valves": [ENDS, ENDS]}, "'e' is also in row 1"),
        ({"settings": {"sound_sped": "1 m/s"}}, "Did you mean 'sound_speed'?"),
        ({"settings": {"sound_speed [m/s]": None}}, "speed of sound is not given"),
        ({"settings": {"reference_node": "Z"}}, "There is no 'Z' in nodes"),
        ({"settings": {"format_version": 2}, "wells": [ENDS]}, "Upgrade gaslmp"),
        ({"orders": NO_MAX, "short_pipes": [ENDS]}, "unbounded"),
        ({"orders": NO_MAX, "regulators": [ENDS]}, "unbounded"),
        (
            {"nodes": [{"id": "C"}], "compressors": [{"id": "c", "node": "C", "pipe": "AB"}]},
            "Node 'C' is not an end of pipe 'AB'",
        ),
    ],
)
def test_problems_of_headers_tables_and_the_whole(more, told):
    (problem,) = problems(**more)
    assert told in str(problem)


@pytest.mark.parametrize(
    "between",
    [
        {},
        {"valves": [ENDS | {"mode": "closed"}]},
        {"short_pipes": [ENDS | {"flow_max [kg/s]": 5}]},
        {"regulators": [{"id": "e", "from": "B", "to": "A"}]},
    ],
)
def test_orders_need_no_max_when_the_network_bounds_them(between):
    assert market(orders=NO_MAX, **between).problems() == ()


def test_unreadable_cells_and_wrong_ones_are_told_together():
    found = problems(
        nodes=[{"id": "A", "p_min [bar]": "?"}],
        pipes=[{"id": "AB", "to": "Z", "diameter [m]": -1}],
        orders=[{"id": "buy", "side": "hold"}],
    )
    assert {problem.column for problem in found} == {"p_min", "to", "diameter", "side"}


def test_a_misspelt_column_is_one_problem():
    case = tables()
    for order in case["orders"]:
        order["prize [€/kg]"] = order.pop("price [€/kg]")
    with pytest.raises(ValueError, match=r"^orders, column prize .* Did you mean 'price'\?[^\n]*$"):
        Case.from_dict(case)


def test_a_mistake_in_every_row_is_counted_and_not_listed():
    found = problems(nodes=[{"id": f"n{i}", "p_min [bar]": 2, "p_max [bar]": 1} for i in range(99)])
    assert len(found) == MAX_LISTED + 1
    assert f"{99 - MAX_LISTED} more rows" in found[-1].message


def test_a_network_without_orders_reads_and_shows_how_to_add_them(tmp_path):
    network = Case.from_dict(tables() | {"orders": []})
    (problem,) = network.problems()
    sample = "\n".join(line.strip() for line in problem.remedy.splitlines()[1:])
    (tmp_path / "orders.csv").write_text(sample)
    assert network.overlay(formats.read(tmp_path / "orders.csv")).problems() == ()


def test_an_overlay_alone_is_recognised():
    (problem,) = formats.read("example:paper-gaslib40").problems()
    assert "--with" in problem.remedy


def test_scenarios_are_checked_but_do_not_stop_the_base_case():
    case = market(
        scenarios=[
            change("typo", "pipes", "ABB", "in_service", "no", by="scenario"),
            change("tight", "nodes", "A", "p_max", 20, "bar", by="scenario"),
        ]
    )
    typo, tight = map(str, case.problems())
    assert "In scenario 'typo'" in typo and "Did you mean 'AB'?" in typo
    assert "In scenario 'tight'" in tight
    assert len(case.resolve()["pipes"]) == 1


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ({"pipes": [{"id": "AB", "length [km]": 0}]}, "has no length"),
        ({"pipes": [{"id": "AB", "diameter [m]": 36}]}, "Check its unit"),
        ({"pipes": [{"id": "AB", "roughness [mm]": 1}]}, "only friction is used"),
        ({"nodes": [{"id": "B", "p_min [bar]": 0, "p_max [bar]": 0.1}]}, "gauge"),
        ({"nodes": [{"id": "C"}]}, "No element joins 'C'"),
        ({"settings": {"sound_speed [m/s]": 35}}, "real ones are 200 to 1,500 m/s"),
        ({"settings": {"horizon": "24 h"}}, "horizon is not used"),
    ],
)
def test_what_is_odd_but_usable_is_a_warning(more, told):
    case = market(**more)
    (warning,) = case.warnings
    assert told in warning
    assert case.problems() == ()


def arc(id, start, end, **more):
    return {"id": id, "from": start, "to": end, **more}


def on_a_hill(**arcs):
    """A is at the bottom, and B and C at the top. The pipe AB climbs it."""
    return market(nodes=[{"id": id, "elevation [m]": 80} for id in "BC"], **arcs)


@pytest.mark.parametrize(
    "arcs",
    [
        {"valves": [arc("up", "A", "C"), arc("across", "C", "B")]},
        {"short_pipes": [arc("across", "B", "C"), arc("up", "C", "A"), arc("up2", "A", "B")]},
        {
            "resistors": [
                arc("up", "A", "B", **{"pressure_loss [bar]": 1}),
                arc("across", "B", "C", **{"pressure_loss [bar]": 1}),
            ]
        },
    ],
)
def test_a_climb_outside_a_pipe_is_told_once_if_it_is_in_a_loop(arcs):
    (warning,) = on_a_hill(**arcs).warnings
    assert "'up' joins nodes of different elevation in a loop" in warning


@pytest.mark.parametrize(
    "valves",
    [
        [arc("dead end", "A", "C")],
        [arc("up", "A", "C"), arc("down again", "C", "A")],
        [arc("level", "B", "C"), arc("shut", "A", "C", mode="closed")],
        [arc("level", "B", "C"), arc("off", "A", "C", in_service="no")],
    ],
)
def test_a_climb_that_can_drive_no_gas_round_is_not_told(valves):
    assert on_a_hill(valves=valves).warnings == ()


def test_a_warning_names_its_file_and_an_error_the_whole_path(tmp_path):
    formats.write(market(nodes=[{"id": "C"}]), tmp_path)
    (tmp_path / "valves.csv").write_text("id,from,to\n")
    files = [warning.partition(":")[0] for warning in formats.read(tmp_path).warnings]
    assert files == ["valves.csv", "nodes.csv, row 4, column id"]
    (tmp_path / "valves.csv").write_text("id,from,to\nv,A,Z\n")
    (problem,) = formats.read(tmp_path).problems()
    assert problem.file == str(tmp_path / "valves.csv")


@pytest.mark.parametrize("column", ["side", "in_service", "max [kg/s]"])
def test_an_integer_too_long_to_print_is_a_problem_with_a_place(column):
    with pytest.raises(CaseError) as caught:
        Case.from_dict(tables(orders=[{"id": "buy", column: 10**5000}]))
    (problem,) = caught.value.problems
    assert (problem.file, problem.row, problem.column) == ("orders", 2, column.split()[0])
