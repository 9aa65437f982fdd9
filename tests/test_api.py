"""The manual's API page is the public surface, so it must name all of it, and nothing gone."""

import inspect
import pydoc
import re
from pathlib import Path

import pytest

import gaslmp
from gaslmp.clearing.problem.options import Progress
from gaslmp.formats.gaslib import Nominations
from gaslmp.formats.pandapipes import from_pandapipes
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.settlement import Settlement
from gaslmp.studies import Study
from gaslmp.support.errors import Problem
from gaslmp.tables.resolved import Gas

PAGE = (Path(__file__).parents[1] / "docs" / "reference/api.md").read_text(encoding="utf-8")
HOLDERS = {
    "In `gaslmp`": gaslmp,
    "`Case`": gaslmp.Case,
    "`Result`": gaslmp.Result,
    "`Comparison`": gaslmp.Comparison,
    **{f"`{it}`": getattr(gaslmp, it) for it in ("Sensitivity", "Capacity", "Plan", "Calibration")},
    "`Market`": gaslmp.Market,
    "`Rolled`": gaslmp.Rolled,
    "`Study`": Study(Path(__file__).parent / "studies" / "format-1"),
}
# The package's other parts use these, so they have no underscore.
INTERNAL = {"`Case`": {"from_sheets", "to_sheets", "validated", "resolve", "units"}}


def entries(header):
    """Each name in the first column of the table with that header, with its arguments if any."""
    table = PAGE.partition(f"\n| {header} |")[2].partition("\n\n")[0]
    cells = " ".join(row.split("|")[1] for row in table.splitlines()[2:])
    return dict(re.findall(r"`(\w+)(\(.*?\))?`", cells))


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(plain)).replace("'", '"')


def test_it_names_all_that_the_package_offers():
    assert [name for name in gaslmp.__all__ if not re.search(rf"`{name}[`(]", PAGE)] == []


@pytest.mark.parametrize("header", list(HOLDERS)[1:])
def test_it_lists_every_member_of_a_class(header):
    members = {name for name in dir(HOLDERS[header]) if not name.startswith("_")}
    assert entries(header).keys() - {"Market"} == members - INTERNAL.get(header, set())


@pytest.mark.parametrize("header", HOLDERS)
def test_its_signatures_are_the_true_ones(header):
    assert entries(header)
    for name, listed in entries(header).items():
        member = getattr(gaslmp if name == "Market" else HOLDERS[header], name)
        assert listed == (arguments(member) if callable(member) else ""), name


def test_its_imports_work():
    lines = re.findall(r"`(from gaslmp\S* import (\w+))`", PAGE)
    assert len(lines) == 3
    for line, name in lines:
        exec(line, names := {})
        assert callable(names[name])


PUBLIC = [
    *(getattr(gaslmp, name) for name in gaslmp.__all__ if name != "__version__"),
    *(Audit, Check, Gas, Nominations, Problem, Progress, Settlement, Study, from_pandapipes),
]


def own_docstring(thing):
    """A dataclass without one is given its signature, which explains nothing."""
    text = thing.__doc__ or ""
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_everything_public_has_a_docstring(thing):
    assert own_docstring(thing)
    if not inspect.isclass(thing):
        return
    fields = {*getattr(thing, "__dataclass_fields__", ())}
    fields |= {Study: {*vars(HOLDERS["`Study`"])}, gaslmp.CaseError: {"problems"}}.get(thing, set())
    ours = (base for base in thing.__mro__ if base.__module__.startswith("gaslmp"))
    for name in fields.union(*map(vars, ours)):
        if name in fields and not name.startswith("_"):
            assert re.search(rf"^\s*{name}( \(\w+\))?: \S", thing.__doc__, re.MULTILINE), name
        elif not name.startswith("_"):
            assert own_docstring(getattr(thing, name)), name


def test_help_on_a_table_lists_its_own_columns_and_what_they_measure():
    of_case, of_result = (pydoc.render_doc(owner.orders) for owner in (gaslmp.Case, gaslmp.Result))
    assert "max (flow): " in of_case
    assert "max (flow): " not in of_result
    assert "payment (money): " in of_result
    assert "rent_mean (money): " in pydoc.render_doc(Study.binding)
