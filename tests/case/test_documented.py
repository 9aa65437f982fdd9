import re
from pathlib import Path

import pytest

from gaslmp import formats
from gaslmp.case.schema import LONG_HEADERS, TABLE_NAMES, TABLES
from gaslmp.tables.units import parse_unit

PAGE = (Path(__file__).parents[2] / "docs" / "reference/case-format.md").read_text(encoding="utf-8")


def section(title):
    return re.search(rf"^#+ {title}\n(.*?)(?=^#+ |\Z)", PAGE, re.MULTILINE | re.DOTALL)[1]


@pytest.mark.parametrize("table", TABLE_NAMES)
def test_the_manual_has_every_column_and_choice(table):
    columns = TABLES.get(table, {})
    words = {*columns, *LONG_HEADERS.get(table, ())}
    words.update(*(column.choices for column in columns.values()))
    assert words <= set(re.findall(r"`([^`]+)`", section(f"`{table}`")))


def test_the_manuals_first_case_is_sound(tmp_path):
    for name, text in re.findall(r"`(\w+\.csv)`\n\n```csv\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    case = formats.read(tmp_path)
    assert (len(case.orders), case.problems(), case.warnings) == (2, (), ())


def test_the_manuals_units_exist():
    rows = re.findall(r"^\| ([A-Z][a-z ]+) \| (`.*) \|$", section("Units"), re.MULTILINE)
    assert len(rows) > 10
    for measure, units in rows:
        for name in re.findall(r"`([^`]+)`", units):
            assert parse_unit(name, measure.lower().replace(" ", "_")).name == name
