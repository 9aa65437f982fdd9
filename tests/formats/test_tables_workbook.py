import zipfile
from datetime import datetime

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from gaslmp import formats
from gaslmp.case.schema import TABLE_NAMES
from gaslmp.support.errors import CaseError
from tests.case.building import market


def workbook(folder, more=None, **sheets):
    path = folder / "case.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        if more:
            more(sheet)
    return path


def test_a_workbook_as_typed(tmp_path):
    nodes = [["Our nodes"], [], ["", "ID", "P max [bar]", "In service"], ["", 1, 70, False]]
    nodes.append(["", "007", "65.5", "Yes"])
    series = [["time", "table", "id", "column", "value", "unit"]]
    series.append([datetime(2026, 2, 1, 7), "nodes", 1, "p_max", 60, "bar"])
    path = workbook(tmp_path, Nodes=nodes, Series=series, Sheet3=[], Notes=[["anything"]])
    tables = formats.read(path).to_dict()
    assert tables["nodes"] == [
        {"id": "1", "p_max [bar]": 70, "in_service": False},
        {"id": "007", "p_max [bar]": 65.5, "in_service": True},
    ]
    assert (tables["series"][0]["time"], tables["series"][0]["id"]) == ("2026-02-01T07:00:00", "1")


def test_a_formula_gives_its_saved_value(tmp_path):
    path = workbook(
        tmp_path,
        lambda sheet: sheet.write_formula("B2", "=35*2", None, 70),
        nodes=[["id", "x"], ["A"]],
    )
    assert formats.read(path).nodes.loc["A", "x"] == 70


@pytest.mark.parametrize(
    ("write", "told"),
    [
        (lambda sheet: sheet.write_formula("B2", "=1/0", None, "#DIV/0!"), "the error #DIV/0!"),
        (lambda sheet: sheet.write_formula("B2", "=1+1", None, ""), "not been calculated"),
        (lambda sheet: sheet.write_datetime("B2", datetime(2026, 5, 1)), "not a number"),
        (lambda sheet: sheet.write_formula("B2", "=35*2"), "not been calculated"),
        (lambda sheet: sheet.merge_range("B2:B3", 70), "merged"),
        (lambda sheet: sheet.write_boolean("B2", True), "not a number"),
    ],
)
def test_a_cell_without_a_number_is_never_taken_as_empty(tmp_path, write, told):
    path = workbook(tmp_path, write, nodes=[["id", "p_max [bar]"], ["A"]])
    with pytest.raises(CaseError) as caught:
        formats.read(path)
    (problem,) = caught.value.problems
    assert problem.place == f"{path} (nodes), row 2, column p_max"
    assert told in problem.message


@pytest.mark.parametrize(
    ("sheets", "more", "told"),
    [
        ({"nodez": [["id"], ["A"]]}, None, "Did you mean 'nodes'"),
        ({"Sheet1": []}, None, "holds no table"),
        ({"nodes": [["id"], [datetime(2026, 1, 2)]]}, None, "may have converted it"),
        ({"nodes": [["id"]]}, lambda sheet: sheet.write("XFD1048576", 1), "30,000,000 cells"),
    ],
)
def test_workbooks_that_are_refused(tmp_path, sheets, more, told):
    with pytest.raises(CaseError, match=told):
        formats.read(workbook(tmp_path, more, **sheets))


@pytest.mark.parametrize(("name", "told"), [("a.xlsx", "damaged"), ("a.xls", "Save it as .xlsx")])
def test_files_that_are_no_workbook(tmp_path, name, told):
    (tmp_path / name).write_text("id\nA\n")
    with pytest.raises(CaseError, match=told):
        formats.read(tmp_path / name)


def test_a_written_workbook_is_ready_to_fill_in_and_runs_nothing(tmp_path):
    path = tmp_path / "case.xlsx"
    formats.write(market(orders=[{"id": "buy", "participant": "=1+1"}]), path)
    book = CalamineWorkbook.from_path(path)
    assert set(book.sheet_names) == {*TABLE_NAMES, "# guide"}
    assert "dp_max [bar]" in book.get_sheet_by_name("valves").to_python()[0]
    with zipfile.ZipFile(path) as archive:
        xml = "".join(archive.read(name).decode() for name in archive.namelist())
    assert '"offer,bid"' in xml
    assert "<f>" not in xml
