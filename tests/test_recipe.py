"""Follows the recipes in docs/how-to/extend.md, on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from pytest import approx
from python_calamine import CalamineWorkbook

import gaslmp
from gaslmp.support.json_text import checksum

ROOT = Path(__file__).parents[1]
STEP = re.compile(
    r"test_recipe.py \w+ it to (\S+) -->\n```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE
)
STEPS = STEP.findall((ROOT / "docs" / "how-to/extend.md").read_text(encoding="utf-8"))
OF_A_TABLE = [step for step in STEPS if step[0].startswith("case/auxiliary/")]
OF_A_KIND = [step for step in STEPS if step[0].startswith(("kinds/", "cli/"))]
OF_AN_ELEMENT = [step for step in STEPS if step not in OF_A_TABLE + OF_A_KIND]
METERS = """
import json
import gaslmp
from python_calamine import CalamineWorkbook

paper = gaslmp.read("example:paper-4node")
paper.write("template.xlsx")
open("Metering stations.csv", "w").write("Name;Node;Full scale [kg/s]\\nm1;1;5,5\\nm2;2;7\\n")
open("meters.csv", "w").write("id,range [t/h]\\nm2,36\\n")
case = gaslmp.read("example:paper-4node", ["Metering stations.csv", "meters.csv"])
names = ("a.xlsx", "a.json", "a.geojson", "folder")
for name in names:
    case.write(name)
gaslmp.clear(case).write("r.json")
print(json.dumps({
    "template": CalamineWorkbook.from_path("template.xlsx").get_sheet_by_name("meters").to_python(),
    "ranges": case.resolve()["meters"]["range"][0].tolist(),
    "same": [gaslmp.read(name) == case for name in names] + [gaslmp.load("r.json").case == case],
    "problems": [each.message for each in case.with_values("meters", "node", "9").problems()],
}))
"""
MARKET = """
import json, sys
import gaslmp

tables = dict(
    settings={"sound_speed [m/s]": 350},
    nodes=[{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in ("port", "city")],
    pipes=[{"id": "main", "from": "port", "to": "city", "length [km]": 10, "diameter [m]": 0.8,
            "friction": 0.01}],
    terminals=[{"id": "lng", "node": "port", "price [$/kg]": 1, "send_out_max [kg/s]": 30}],
    orders=[{"id": "well", "node": "port", "side": "offer", "price [$/kg]": 2, "max [kg/s]": 99},
            {"id": "town", "node": "city", "side": "bid", "price [$/kg]": 5, "max [kg/s]": 50}],
)
case = gaslmp.Case.from_dict(tables)
result = gaslmp.clear(case)
"""
USES = """
for name in ("r.json", "r.html", "r.xlsx", "r.svg", "tables"):
    result.write(name)
loaded = gaslmp.load("r.json")
larger = case.with_values("terminals", "send_out_max", 80)
cell = {"table": "terminals", "id": "lng", "column": "send_out_max", "unit": "kg/s"}
series = [{"time": f"2026-01-15 0{hour}:00", "value": 10 + hour, **cell} for hour in (0, 1)]
day = gaslmp.Case.from_dict(tables | {"series": series})
print(json.dumps({
    "status": loaded.status,
    "welfare": loaded.welfare,
    "terminal": loaded.terminals.loc["lng"].to_dict(),
    "surplus": loaded.participants.loc["lng", "surplus"],
    "explained": loaded.explain("port"),
    "marginal": gaslmp.clear(larger).nodes["price"].tolist(),
    "day": gaslmp.clear(day, effort="fast").terminals["flow"].tolist(),
    "older": [gaslmp.load(path).to_dict() for path in sys.argv[1:]],
}))
"""


def follow(steps, folder):
    package = folder / "gaslmp"
    shutil.copytree(Path(gaslmp.__file__).parent, package)
    for name, language, block in steps:
        file = package / name
        text = file.read_text(encoding="utf-8") if file.exists() else ""
        text = patched(text, block) if language == "diff" else f"{text}\n\n{block}".lstrip()
        file.write_text(text, encoding="utf-8")


def patched(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def python(folder, *arguments, status=0):
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=300)
    assert done.returncode == status, done.stderr.decode()
    return done.stdout.decode()


def test_the_new_element_is_cleared_saved_loaded_and_reported(tmp_path):
    follow(OF_AN_ELEMENT, tmp_path)
    stored = ROOT / "tests" / "result" / "format-1" / "steady.json"
    found, day = json.loads(python(tmp_path, "-c", MARKET + USES, stored)), 86_400
    assert found["status"] == "optimal"
    assert found["welfare"] == approx((50 * 5 - 30 * 1 - 20 * 2) * day)
    assert found["terminal"] == approx({"flow": 30, "price": 2, "payment": 60 * day})
    assert found["surplus"] == approx(30 * day)
    assert found["marginal"] == approx([1, 1])
    assert found["day"] == approx([10, 11])
    assert "Terminal lng sells 30 kg/s." in found["explained"]
    assert found["older"] == [gaslmp.load(stored).to_dict()]
    assert (tmp_path / "tables" / "terminals.csv").read_text().startswith("id,flow [kg/s],price")
    assert '"title":"Terminals"' in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Verified" in python(tmp_path, "-m", "gaslmp", "verify", "r.json")


def test_the_new_table_takes_one_file_and_one_list(tmp_path):
    assert [step[1] for step in OF_A_TABLE] == ["python", "diff"]
    follow(OF_A_TABLE, tmp_path)
    found = json.loads(python(tmp_path, "-c", METERS))
    assert found["template"] == [["id", "node", "range [mmscfd]"]]
    assert found["ranges"] == approx([5.5, 10])
    assert found["same"] == [True] * 5
    assert "no '9' in nodes" in found["problems"][0]


def test_without_its_audit_the_new_element_gets_no_prices(tmp_path):
    follow([step for step in OF_AN_ELEMENT if not step[0].startswith("audit/")], tmp_path)
    said = python(tmp_path, "-c", f"{MARKET}print(result.status, result.audit)")
    assert said.startswith("failed")
    assert "mass balance" in said


def test_a_new_kind_of_answer_gets_every_form_and_its_check(tmp_path):
    assert [step[1] for step in OF_A_KIND] == ["python", "diff"] * 2
    assert sum(len(step[2].splitlines()) for step in OF_A_KIND) <= 150
    follow(OF_A_KIND, tmp_path)
    gaslmp.clear(gaslmp.read("example:paper-4node")).write(tmp_path / "r.json")
    outs = [
        word for end in (".json", ".xlsx", ".html", ".svg", "") for word in ("--out", f"p{end}")
    ]
    for _ in range(2):  # The second time, it knows the files as its own.
        said = python(tmp_path, "-m", "gaslmp", "premiums", "r.json", *outs)
    assert "Up to 2.1650 $/mmscf" in said and "2 1.6481" in " ".join(said.split())
    assert (
        (tmp_path / "p" / "premiums.csv").read_text().startswith("node,premium [$/mmscf]\n3,2.165")
    )
    assert CalamineWorkbook.from_path(tmp_path / "p.xlsx").sheet_names == [
        "overview",
        "summary",
        "premiums",
    ]
    assert "Verified" in python(tmp_path, "-m", "gaslmp", "verify", "p.json")
    python(tmp_path, "-m", "gaslmp", "report", "p.json", "--out", "again.html")
    page = (tmp_path / "again.html").read_text(encoding="utf-8")
    assert '"Premium":[2.165,2,1.6481,0]' in page and page == (tmp_path / "p.html").read_text(
        encoding="utf-8"
    )
    document = json.loads((tmp_path / "p.json").read_text())
    document["premiums"][1]["premium"] += 0.001
    (tmp_path / "p.json").write_text(json.dumps(document | {"checksum": checksum(document)}))
    assert "premiums, premium" in python(tmp_path, "-m", "gaslmp", "verify", "p.json", status=4)
