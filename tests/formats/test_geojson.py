"""Networks and results as GeoJSON."""

import json

import geopandas
import pytest
from pytest import approx

import gaslmp
from benchmarks.cases import national
from benchmarks.mutations.own_files import GEOJSON
from tests.case.test_as_typed import INPUT
from tests.cli.running import run
from tests.formats.foreign_samples import edited, read_files, refusal, rows, warned

REGION = INPUT / "region"


def with_features(folder, *more, **members):
    document = json.loads(GEOJSON) | members
    document["features"] += [
        {
            "type": "Feature",
            "geometry": kind and {"type": kind, "coordinates": at},
            "properties": cells,
        }
        for kind, at, cells in more
    ]
    return read_files(folder, {"a.geojson": json.dumps(document)})


@pytest.mark.parametrize("source", [REGION, "example:paper-4node", "example:cold-evening"])
def test_a_case_comes_back_whole(source, tmp_path):
    (case := gaslmp.read(source)).write(tmp_path / "a.geojson")
    assert gaslmp.read(tmp_path / "a.geojson") == case


def test_a_national_network_comes_back_with_the_same_prices(data, tmp_path):
    (case := national(135)).write(tmp_path / "a.geojson")
    before, after = (
        gaslmp.clear(each, effort="fast") for each in (case, gaslmp.read(tmp_path / "a.geojson"))
    )
    assert after.nodes["price"].equals(before.nodes["price"])
    assert len(geopandas.read_file(tmp_path / "a.geojson")) == 135 + 141 + 29


def test_a_network_that_geopandas_saved_again_gives_the_same_prices(tmp_path):
    (case := gaslmp.read(REGION)).write(tmp_path / "a.geojson")
    frame = geopandas.read_file(tmp_path / "a.geojson")
    assert frame.crs.to_epsg() == 4326
    assert set(frame[frame["table"] == "pipes"].geom_type) == {"LineString"}
    frame.to_file(tmp_path / "b.geojson")
    market = [REGION / f"{name}.csv" for name in ("settings", "orders", "storages")]
    again = gaslmp.clear(gaslmp.read(tmp_path / "b.geojson", market))
    assert again.nodes["price"].to_dict() == approx(gaslmp.clear(case).nodes["price"].to_dict())


def test_a_result_opens_in_geopandas_and_reads_back_as_its_case(tmp_path):
    out = tmp_path / "r.geojson"
    assert run("clear", REGION, "--out", out).status == 0
    result, frame = gaslmp.clear(gaslmp.read(REGION)), geopandas.read_file(out)
    nodes = frame[frame["table"] == "nodes"].set_index("id")
    assert nodes[f"price [{result.units['price']}]"].to_dict() == result.nodes["price"].to_dict()
    assert gaslmp.clear(gaslmp.read(out)).welfare == result.welfare
    assert run("clear", REGION, "--out", out).status == 0


def test_an_hourly_result_has_a_feature_for_each_step(tmp_path):
    case = gaslmp.read("example:evening-peak").with_values("settings", "step", "12 h")
    gaslmp.clear(case, effort="fast").write(tmp_path / "r.geojson")
    frame = geopandas.read_file(tmp_path / "r.geojson")
    assert (frame["table"] == "nodes").sum() == 2 * len(case.nodes)
    assert gaslmp.read(tmp_path / "r.geojson") == case


def test_a_result_never_replaces_a_network(tmp_path):
    gaslmp.read(REGION).write(out := tmp_path / "mine.geojson")
    before = out.read_bytes()
    assert run("clear", REGION, "--out", out).status == 2
    assert out.read_bytes() == before


def test_a_lines_ends_and_length_follow_from_its_geometry(tmp_path):
    north = [[7.25, 51.5], [7.25, 52.5]]
    point = "MultiPoint", north[1:], {"id": "hill"}
    line = "MultiLineString", [north], {"id": "spur", "Diameter (mm)": 300, "friction": 0.01}
    case = with_features(tmp_path, point, line)
    spur = rows(case, "pipes")["spur"]
    assert (spur["from"], spur["to"], spur["length [km]"]) == (
        "well",
        "hill",
        approx(111.195, 1e-5),
    )
    assert warned(case, "no length", "(spur)")
    assert rows(case, "nodes")["hill"] == {"lon": 7.25, "lat": 52.5}


def test_projected_coordinates_are_a_drawing(tmp_path):
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    assert rows(with_features(tmp_path, crs=system), "nodes")["well"]["x"] == 7.25


def test_as_an_overlay_it_places_and_changes_what_the_case_has(tmp_path):
    base = {"nodes": [{"id": "well"}, {"id": "town"}]}
    base["pipes"] = [{"id": "trunk", "from": "town", "to": "well", "length [km]": 3}]
    files = {"a.json": json.dumps(base), "b.geojson": edited(GEOJSON, '"length [km]": 80.5,', "")}
    case = read_files(tmp_path, files)
    trunk = rows(case, "pipes")["trunk"]
    assert (trunk["from"], trunk["length [km]"], trunk["diameter [mm]"]) == ("town", 3, 600)
    assert rows(case, "nodes")["town"]["lat"] == 50.75


def test_heights_and_foreign_members_are_named(tmp_path):
    case = with_features(tmp_path, ("Point", [1, 2, 30], {"id": "hill"}), styling="dark")
    assert warned(case, "third coordinates", "features 4")
    assert warned(case, "Left out", "'styling'")


@pytest.mark.parametrize(
    ("feature", "told"),
    [
        (("Polygon", [[[0, 0], [1, 1], [0, 1], [0, 0]]], {"id": "a"}), "no part of a network"),
        ((None, None, {"id": "a"}), "no geometry"),
        (("Point", [0, 0], {"id": "a", "table": "pipes"}), "cannot be a row of pipes"),
        (("MultiPoint", [[0, 0], [1, 1]], {"id": "a"}), "more than one point"),
        (("MultiLineString", [[[0, 0], [1, 1]], [[2, 2], [3, 3]]], {"id": "a"}), "one piece"),
        (("LineString", [[7.25, 51.5], [0, 0]], {"id": "a"}), "No point lies at this end"),
        (("Point", ["east", 0], {"id": "a"}), "cannot be read"),
    ],
)
def test_a_feature_that_is_unclear_is_refused_by_its_number(tmp_path, feature, told):
    problem = refusal(with_features, tmp_path, feature)
    assert problem.row == 4
    assert told in problem.message
