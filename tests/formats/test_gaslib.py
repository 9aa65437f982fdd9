import math
import pickle
import zipfile

import pytest
from pytest import approx

from benchmarks.mutations.foreign_files import CS, NET, SCN
from gaslmp.formats import read
from gaslmp.formats.gaslib import Nominations
from gaslmp.support.errors import CaseError
from tests.formats.foreign_samples import (
    edited,
    line_of,
    over_time,
    read_files,
    refusal,
    rows,
    warned,
    write,
)

PRICES = "id,price [$/kg]\n*,0.5\nwell,0.2\n"


@pytest.fixture
def network(tmp_path):
    return read_files(tmp_path, {"a.net": NET})


@pytest.fixture
def nominated(tmp_path):
    return read_files(tmp_path, {"a.net": NET, "a.scn": SCN, "orders.csv": PRICES})


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_nodes_and_pipes(network):
    assert rows(network, "nodes")["well"] == approx(
        {"p_min [bar]": 30, "p_max [bar]": 71.01325, "elevation [m]": 12}
        | {"x": 1, "y": 2, "lon": 7.5, "lat": 51.25}
    )
    assert rows(network, "pipes")["line"] == {
        "from": "well", "to": "a", "length [km]": 80, "diameter [mm]": 500, "roughness [mm]": 0.05,
        "p_max [bar]": 68, "flow_min [1000Nm3/h]": -900, "flow_max [1000Nm3/h]": 900,
    }  # fmt: skip


def test_passive_elements(network):
    assert rows(network, "valves")["tap"]["dp_max [bar]"] == 9
    assert rows(network, "short_pipes") == {"link": {"from": "town", "to": "mill"}}
    assert rows(network, "resistors") == {
        "meter": {"from": "a", "to": "mill", "drag": 6, "diameter [mm]": 300},
        "filter": {"from": "a", "to": "town", "pressure_loss [bar]": 1.5},
    }


def test_a_control_valve_takes_its_losses_into_its_range(network):
    assert rows(network, "regulators")["gate"] == {
        "from": "b", "to": "town", "dp_min [bar]": 2.75, "dp_max [bar]": 20.75,
        "p_out_max [bar]": 44.75, "reverse": "blocked", "can_bypass": False, "can_close": True,
    }  # fmt: skip


def test_a_station_is_free_and_its_losses_are_named(network):
    assert rows(network, "compressors")["station"] == {
        "from": "a", "to": "b", "drive": "free", "fuel_node": "b", "p_in_min [bar]": 32,
        "p_out_max [bar]": 66, "reverse": "bypass", "can_bypass": True, "can_close": True,
    }  # fmt: skip
    assert warned(network, "Left out", "pressure losses", "(station)")


def test_the_gas(nominated):
    pressure, warmth = 50.506625 / 46, 288.15 / 190
    z = (
        1
        - 3.52 * pressure / math.exp(2.26 * warmth)
        + 0.274 * pressure**2 / math.exp(1.878 * warmth)
    )
    gas = nominated.resolve().gas
    assert gas.sound_speed == approx(math.sqrt(z * 8314.46 / 18 * 288.15), rel=1e-4)
    assert gas.heating_value == approx(50e6)
    assert over_time(nominated, "orders", "well", "max") == approx([100e3 * 0.8 / 3600])


def test_flow_bounds_follow_the_density_of_an_overlay(tmp_path):
    density = "setting,value,unit\nstandard_density,0.4,kg/Nm3\n"
    files = {"a.net": NET, "a.scn": SCN, "orders.csv": PRICES, "settings.csv": density}
    assert over_time(read_files(tmp_path, files), "pipes", "line", "flow_max") == approx([100])


def test_a_network_without_prices_is_told_how_to_get_them(network, tmp_path):
    assert "orders.csv" in network.problems()[0].remedy
    unpriced = read_files(tmp_path, {"a.net": NET, "a.scn": SCN}).problems()
    assert unpriced and all("price" in str(one) and "--with" in one.remedy for one in unpriced)


def test_a_nomination_is_firm_and_a_negative_one_changes_side(nominated):
    orders = rows(nominated, "orders")
    assert {
        id: (row["side"], row["min [1000Nm3/h]"], row["max [1000Nm3/h]"])
        for id, row in orders.items()
    } == {
        "well": ("offer", 100, 100),
        "town": ("bid", 60, 130),
        "mill": ("bid", 0, 0),
        "mill_reversed": ("offer", 20, 20),
    }
    assert orders["mill_reversed"]["node"] == "mill"
    assert warned(nominated, "against", "mill_reversed")


def test_a_nomination_narrows_pressure_limits_and_never_widens_them(nominated):
    well = rows(nominated, "nodes")["well"]
    assert (well["p_min [bar]"], well["p_max [bar]"]) == approx((41.01325, 71.01325))


def test_a_star_row_makes_a_nomination_elastic(tmp_path):
    prices = "id,price [$/kg],min [kg/s]\n*,0.5,0\n"
    case = read_files(tmp_path, {"a.net": NET, "a.scn": SCN, "orders.csv": prices})
    assert over_time(case, "orders", "town", "min") == [0]
    assert over_time(case, "orders", "town", "max") == approx([130 * 0.8 / 3.6])


def test_a_later_nomination_keeps_prices_and_ends_a_reversal(tmp_path):
    files = {
        "a.net": NET,
        "a.scn": SCN,
        "orders.csv": PRICES,
        "b.scn": edited(SCN, "-20000", "5000"),
    }
    orders = rows(read_files(tmp_path, files), "orders")
    assert (orders["mill"]["max [1000Nm3/h]"], orders["mill"]["price [$/kg]"]) == (5, 0.5)
    assert orders["mill_reversed"]["max [1000Nm3/h]"] == 0


def test_an_order_under_a_nomination_keeps_its_side(tmp_path):
    offers = "id,node,side,price [$/kg]\ntown,town,offer,1\nmill,mill,offer,1\n"
    orders = rows(
        read_files(tmp_path, {"a.net": NET, "orders.csv": offers, "a.scn": SCN}), "orders"
    )
    assert {id: (row["side"], row["max [1000Nm3/h]"]) for id, row in orders.items()} == {
        "well": ("offer", 100),
        "town": ("offer", 0),
        "town_reversed": ("bid", 130),
        "mill": ("offer", 20),
    }


def test_a_nomination_that_does_not_balance_is_named(tmp_path, nominated):
    case = read_files(tmp_path, {"a.net": NET, "a.scn": edited(SCN, '"100"', '"112.5"')})
    assert warned(case, "differ by 2.5 ×")
    assert not warned(nominated, "differ by")


def test_a_nomination_of_power_is_converted_by_the_heating_value(tmp_path):
    scenario = edited(
        SCN,
        'flow bound="both" unit="1000m_cube_per_hour" value="100"',
        'power bound="both" unit="kW" value="500000"',
    )
    case = read_files(tmp_path, {"a.net": NET, "a.scn": scenario, "orders.csv": PRICES})
    assert over_time(case, "orders", "well", "max") == approx([10])


def test_a_station_has_the_power_of_its_strongest_configuration(tmp_path):
    case = read_files(tmp_path, {"a.net": NET, "a.cs": CS})
    station = rows(case, "compressors")["station"]
    assert station["power_max [kW]"] == approx(4250 + 3000)
    assert station["efficiency"] == approx((4250 * 0.8 + 3000 * 0.9) / 7250)
    assert warned(case, "compressor maps") and not warned(read(tmp_path), "no power limit")
    assert warned(read(tmp_path / "a.net"), "no power limit")
    assert read(tmp_path) == case


def test_a_zip_gives_its_network_and_as_an_overlay_its_nomination(tmp_path):
    files = {"x/a.net": NET, "x/a.cs": CS, "x/a.scn": SCN, "x/a.cdf": "", "__MACOSX/x/._a.net": "?"}
    archive = zipped(tmp_path / "a.zip", files)
    alone = read(archive)
    assert not rows(alone, "orders")
    assert warned(alone, "nomination", "give a.zip with --with") and warned(alone, "decisions")
    assert str(tmp_path) not in " ".join(alone.warnings)
    assert read(archive, [archive]) == read_files(
        tmp_path, {"a.net": NET, "a.cs": CS, "a.scn": SCN}
    )


def test_nominations_are_listed_without_being_read_and_survive_pickling(tmp_path, network):
    write(
        tmp_path / "days", {"tue.scn": edited(SCN, '"100"', '"70"'), "mon.scn": SCN, "bad.scn": "<"}
    )
    days = pickle.loads(pickle.dumps(Nominations(tmp_path / "days", network)))
    assert list(days) == ["bad", "mon", "tue"] and "bad" in days
    assert rows(network.overlay(days["tue"]), "orders")["well"]["max [1000Nm3/h]"] == 70
    assert refusal(days.__getitem__, "bad").file.endswith("bad.scn")
    assert "3 nominations" in refusal(read, tmp_path / "a.net", [tmp_path / "days"]).message


def test_nominations_follow_the_version_of_their_network(tmp_path, network):
    files = {"days/mon.scn": SCN, "days-v2/mon.scn": edited(SCN, '"100"', '"70"')}
    assert list(Nominations(zipped(tmp_path / "a.zip", files), network)) == [
        "days-v2/mon",
        "days/mon",
    ]
    ((name, overlay),) = Nominations(
        zipped(tmp_path / "b.zip", files | {"a-v2.net": NET}), network
    ).items()
    assert (name, rows(overlay, "orders")["well"]["max [1000Nm3/h]"]) == ("mon", 70)


@pytest.mark.parametrize(
    ("name", "old", "new", "column", "words"),
    [
        ("a.net", 'value="80"', 'value="80,5"', "length", "not a number"),
        ("a.net", 'value="80"', 'value="nan"', "length", "not a number"),
        ("a.net", 'unit="km"', 'unit="bar"', "length", "not a unit"),
        ("a.net", 'unit="km" ', "", "unit", "has no unit"),
        ("a.net", '<shortPipe id="link"', '<shortpipe id="link"', "shortpipe", "'shortPipe'"),
        ("a.net", 'id="link" from="town"', 'id="link"', "from", "has no from"),
        ("a.net", 'Required="0"', 'Required="2"', "internalBypassRequired", "Use one of"),
        ("a.net", '"kg_per_kmol" value="18"', '"kg_per_kmol" value="0"', "molarMass", "No gas"),
        ("a.net", "</pipe>", "</pip>", "", "well-formed"),
        ("a.scn", 'id="town"', 'id="city"', "id", "no node 'city'"),
        ("a.scn", 'type="entry"', 'type="entri"', "type", "'entry'"),
        ("a.cs", 'id="station"', 'id="other"', "id", "no station 'other'"),
        ("a.cs", 'drive="motor"', 'drive="moter"', "drive", "'motor'"),
    ],
)
def test_a_fault_is_placed(tmp_path, name, old, new, column, words):
    files = {"a.net": NET, "a.cs": CS, "a.scn": SCN}
    problem = refusal(read_files, tmp_path, files | {name: edited(files[name], old, new)})
    assert (problem.file, problem.row, problem.column) == (
        str(tmp_path / name),
        line_of(files[name], old),
        column,
    )
    assert words in str(problem)


def test_all_faults_are_told_at_once(tmp_path):
    with pytest.raises(CaseError) as error:
        read_files(tmp_path, {"a.net": edited(edited(NET, '"80"', '"x"'), '"9"', '"y"')})
    assert [problem.column for problem in error.value.problems] == [
        "length",
        "pressureDifferentialMax",
    ]


def test_an_unknown_element_is_named(tmp_path):
    text = edited(NET, '<pressureMax unit="bar" value="68"', '<presureMax unit="bar" value="68"')
    assert warned(read_files(tmp_path, {"a.net": text}), "Left out", "presureMax")


@pytest.mark.parametrize("entity", ['"expanded"', 'SYSTEM "title.txt"'])
def test_entities_are_not_expanded(tmp_path, entity):
    write(tmp_path, {"title.txt": "expanded"})
    text = edited(NET, "<network", f"<!DOCTYPE network [<!ENTITY title {entity}>]>\n<network")
    problem = refusal(read_files, tmp_path, {"a.net": edited(text, "Synthetic", "&title;")})
    assert "DOCTYPE" in problem.message


def test_deep_nesting_is_refused(tmp_path):
    assert "nesting" in refusal(read_files, tmp_path, {"a.net": "<network>" * 5000}).message


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-2", "windows-1250"])
def test_a_declared_encoding_is_honoured(tmp_path, encoding):
    text = edited(edited(NET, "UTF-8", encoding), "Synthetic", "Łódź").replace("\n", "\r\n")
    assert read_files(tmp_path, {"a.net": text.encode(encoding)}).name == "Łódź"


def test_an_overlay_alone_is_sent_to_its_network(tmp_path):
    assert "--with" in refusal(read_files, tmp_path, {"a.scn": SCN}).remedy
