"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import pytest

import gaslmp

SOURCE = Path(gaslmp.__file__).parent
COMMON = ("errors", "text", "files", "frame_attribute", "outcome", "examples")
CORE = ("solver", "network", "clearing", "pricing")
# Each part may import only those before it.
PARTS = (
    *COMMON,
    "case",
    "formats",
    *CORE,
    "audit",
    "result",
    "market",
    "confirmation",
    "verification",
    "studies",
    "report",
    "rolling",
    "cli",
    "__main__",
    "__init__",
)
BARRED = {
    "solver": PARTS,
    # A saved result is audited and shown by code that shares nothing with what made it.
    **dict.fromkeys(("audit", "result", "report"), (*CORE, "market")),
    **dict.fromkeys(CORE[1:], ("formats",)),
}
# Methods such as `result.plot()` hand over to the report, which they import when they are called.
HANDOVERS = {"case/case.py": {"report"}, "result/result.py": {"report"}}


def imported_parts(statements):
    names = []
    for node in statements:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "A relative import would escape this test."
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("gaslmp.")}


def modules_of(part):
    return [*SOURCE.glob(f"{part}.py"), *SOURCE.glob(f"{part}/**/*.py")]


def test_every_module_is_in_a_part():
    assert {file for part in PARTS for file in modules_of(part)} == set(SOURCE.rglob("*.py"))


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_those_before_it(part):
    allowed = set(PARTS[: PARTS.index(part)]) - set(BARRED.get(part, ())) | {part}
    assert modules_of(part)
    for file in modules_of(part):
        name, tree = file.relative_to(SOURCE).as_posix(), ast.parse(file.read_bytes())
        assert imported_parts(tree.body) <= allowed, name
        assert imported_parts(ast.walk(tree)) - allowed == HANDOVERS.get(name, set()), name
