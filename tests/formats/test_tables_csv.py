import zipfile

import pytest

from gaslmp import formats
from gaslmp.formats import limits
from gaslmp.support.errors import CaseError

CLEAN = """\
id,participant,node,side,price [€/kg],max [kg/s],in_service
007,Müller & Söhne,1,offer,0.25,1200,yes
b,"Acme, Inc",2,bid,1234.5,60,no
"""
SEMICOLONS = """\
id;participant;node;side;price [€/kg];max [kg/s];in_service
007;Müller & Söhne;1;offer;0,25;1.200;WAHR
b;Acme, Inc;2;bid;1.234,50 €;60;FALSCH
"""
HEADER, BODY = CLEAN.split("\n", 1)

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "declared separator": f"sep=;\n{SEMICOLONS}",
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1234.5", "1 234.5"),
    "case and spaces": CLEAN.replace("in_service", " In Service ").replace("offer", " OFFER "),
    "round brackets": CLEAN.replace("[kg/s]", "(kg/s)"),
    "blank rows": f"\n{HEADER}\n\n,,,,,,\n{BODY}\n \n",
    "title": f"Orders for Monday,,,,,,\nSaved:,today\n\n{CLEAN}",
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "id kept as text by a formula": CLEAN.replace("007", '="007"'),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
}


def read(folder, content, name="orders.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return formats.read(folder)


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(tmp_path, form):
    first, second = read(tmp_path, SAVED_AS[form]).to_dict()["orders"]
    assert list(first.values()) == ["007", "Müller & Söhne", "1", "offer", 0.25, 1200, True]
    assert list(second.values()) == ["b", "Acme, Inc", "2", "bid", 1234.5, 60, False]
    assert list(first) == HEADER.split(",")


@pytest.mark.parametrize(
    ("content", "row", "told"),
    [
        ("id;max [kg/s]\na;1.200\n", 2, "decimal mark or a thousands separator"),
        ('id,max [kg/s]\na,"1,200"\n', 2, "Write 1200 or 1,2000"),
        ("id;min [kg/s];max [kg/s]\na;0.5;0,5\nb;;1,200\n", 3, "ambiguous"),
        ("id,min [kg/s],max [kg/s]\na,1,200,\nb,1,2\n", 2, "more cells than the header"),
        ("id,max [kg/s]\na,1,5\n", 2, "column that has no header"),
        ("id,max [kg/s]\na,1_000\n", 2, "not a number"),
        ("id,max [kg/s]\na,1e999\n", 2, "too large"),
        ("id,max [kg/s]\na,#N/A\n", 2, "not a number"),
        ("id,price [€/kg]\na,$3\n", 2, "not a number"),
        ('id,participant\na,"Acme\nb,Other\n', 2, "quote is not closed"),
        ('id,notes\na,"two\nlines"\na,\n', 4, "also in row 2"),
        ("a,1\nid,max [kg/s]\nb,2\n", 1, "above the header"),
        (b"\x89PNG\0\1\2\3\4\5\6\7\1\2\3", None, "Save it as UTF-8"),
    ],
)
def test_what_is_unclear_is_refused_at_its_row(tmp_path, content, row, told):
    with pytest.raises(CaseError) as caught:
        read(tmp_path, content)
    (problem,) = caught.value.problems
    assert (problem.file, problem.row) == (str(tmp_path / "orders.csv"), row)
    assert told in str(problem)


@pytest.mark.parametrize(("other", "expected"), [("0,5", 1200), ("0.5", 1.2)])
def test_files_saved_alike_settle_each_others_numbers(tmp_path, other, expected):
    read(tmp_path, f"id;friction\np;{other}\n", "pipes.csv")
    assert read(tmp_path, "id;max [kg/s]\na;1.200\n").orders.iloc[0, 0] == expected


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (CLEAN.encode("cp1252"), "code page cp1252"),
        ("id,node,side\na,1\n", "fewer cells"),
        ("id,node,side\n", "no rows"),
    ],
)
def test_what_is_doubtful_is_a_warning(tmp_path, content, told):
    assert told in read(tmp_path, content).warnings[0]


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("compresors.csv", "Did you mean 'compressors'"),
        ("stations.csv", "start its name with # or _"),
        ("valves.xlsx", "must be a CSV file"),
        ("Orders.tsv", "is also in"),
    ],
)
def test_no_table_file_is_ignored(tmp_path, name, told):
    read(tmp_path, CLEAN)
    with pytest.raises(CaseError, match=told):
        read(tmp_path, "id\na\n", name)


@pytest.mark.parametrize("name", ["_old.csv", "notes.csv", "README.txt", "._orders.csv", "a.png"])
def test_the_users_own_files_are_left_alone(tmp_path, name):
    assert read(tmp_path, CLEAN) == read(tmp_path, "anything", name)


def test_a_lone_file_is_known_by_its_headers(tmp_path):
    (tmp_path / "outage.csv").write_text("id,power_max [hp]\n1,10\n")
    case = formats.read("example:paper-4node", [tmp_path / "outage.csv"])
    assert case.compressors["power_max [hp]"].tolist() == [10, 4000]
    (tmp_path / "outage.csv").write_text("id,in_service\n1,no\n")
    with pytest.raises(CaseError, match="Name it after its table"):
        formats.read(tmp_path / "outage.csv")


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def test_a_zip_from_a_mac(tmp_path):
    files = {"case/Orders.CSV": CLEAN, "__MACOSX/case/._Orders.CSV": b"\0\5", "case/.DS_Store": ""}
    assert formats.read(zipped(tmp_path / "case.zip", files)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("limit", "told"),
    [
        ("MAX_FILE_BYTES", "bytes,"),
        ("MAX_UNPACKED_BYTES", "bytes when unpacked"),
        ("MAX_FILES", "files"),
        ("MAX_ROWS", "rows"),
        ("MAX_TEXT_CELLS", "cells"),
    ],
)
def test_each_limit_refuses(tmp_path, monkeypatch, limit, told):
    path = zipped(tmp_path / "case.zip", {"orders.csv": CLEAN, "a": "", "b": ""})
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(CaseError, match=f"more than 2 {told}"):
        formats.read(path)


def test_paths_that_hold_no_case(tmp_path):
    (tmp_path / "market").mkdir()
    (tmp_path / "case.zip").write_text("not a zip")
    told = {"markt": "Did you mean 'market'", "market": "holds no case", "case.zip": "damaged"}
    for name, message in told.items():
        with pytest.raises(CaseError, match=message):
            formats.read(tmp_path / name)
    with pytest.raises(CaseError, match="Did you mean 'paper-4node'"):
        formats.read("example:paper4node")


def test_writing_never_mixes_two_cases_or_deletes_a_table(tmp_path):
    formats.write(formats.read("example:paper-4node"), tmp_path)
    with pytest.raises(CaseError, match=r"compressors\.csv"):
        formats.write(formats.read("example:two-optima"), tmp_path)
    assert formats.read(tmp_path) == formats.read("example:paper-4node")


def test_a_lone_file_of_fuel_nodes_is_about_compressors(tmp_path):
    (file := tmp_path / "fuel.csv").write_text("id,fuel_node\n2,1\n")
    assert formats.read("example:paper-4node", file).compressors.loc["2", "fuel_node"] == "1"
    file.write_text("id,fuel_node,fuel_share\n2,1,0.01\n")
    with pytest.raises(CaseError, match=r"pipes\.csv, compressors\.csv"):
        formats.read("example:paper-4node", file)
