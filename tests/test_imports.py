"""Imports run one way, as the manual says. Those in functions or by name count too."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import gaslmp

SOURCE = Path(gaslmp.__file__).parent
# Each layer may import only those before it. The commands use the public names, as any script does.
LAYERS = (
    *("support", "examples", "physics", "tables", "solver", "model", "elements", "case", "formats"),
    *("result", "audit", "clearing", "pricing", "report", "api", "studies", "rolling", "planning"),
    *("kinds", "__init__", "cli", "__main__"),
)
CLEARING = ("physics", "solver", "model", "elements", "clearing", "pricing")
BARRED = {
    "solver": LAYERS,
    # A saved result is audited and shown by code that shares nothing with what made it.
    **dict.fromkeys(("audit", "report"), CLEARING),
    **dict.fromkeys(("clearing", "pricing"), ("formats", "audit")),
}
DECLARATIONS = "gaslmp.elements"
# Within these two layers, each folder may import only those before it.
SOLVER_FOLDERS = (
    "core",
    "linalg",
    "presolve",
    "zero_flow",
    "finish",
    "local",
    "modes",
    "bnb",
    "milp",
    "duals",
    "parametric",
)
CLEARING_FOLDERS = ("problem", "search", "finish", "refinement", "diagnosis", "run", "security")
FOLDERS = {"solver": SOLVER_FOLDERS, "clearing": CLEARING_FOLDERS}


BY_NAME = ("import_module", "__import__")


def name_of(file):
    return ".".join(file.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


def layer_of(module):
    return [*module.split("."), "__init__"][1]


TREES = {name_of(file): ast.parse(file.read_bytes()) for file in SOURCE.rglob("*.py")}


def imports(module, tree):
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "A relative import would escape this test."
            assert not any(each.name in BY_NAME and each.asname for each in node.names)
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {member if member in TREES else node.module for member in members}
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(BY_NAME):
            found = imported_by_name(module, tree, node.args[0])
            assert found, f"This test cannot follow {ast.unparse(node)} in {module}."
            names |= found
    return names & TREES.keys()


def imported_by_name(module, tree, argument):
    """A name that is looked up in a registry may be any string in the registry's module."""
    if isinstance(argument, ast.Constant):
        return set() if argument.value.startswith(".") else {argument.value}
    is_package = any(name.startswith(f"{module}.") for name in TREES)
    known = {"__name__": module, "__package__": module if is_package else module.rpartition(".")[0]}
    strings = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    names = {""}
    for part in argument.values if isinstance(argument, ast.JoinedStr) else [argument]:
        if isinstance(part, ast.Constant):
            endings = [part.value]
        else:
            variable = ast.unparse(part.value) if isinstance(part, ast.FormattedValue) else ""
            endings = [known[variable]] if variable in known else strings
        names = {f"{name}{ending}" for name in names for ending in endings}
    return names & TREES.keys()


IMPORTS = {module: imports(module, tree) for module, tree in TREES.items()}


@pytest.mark.parametrize(
    "source",
    [
        "import_module('gaslmp.formats').read",
        "importlib.import_module(f'gaslmp.{LAYER}'); LAYER = 'formats'",
        "name = 'gaslmp.formats'; __import__(name)",
    ],
)
def test_an_import_by_name_is_seen(source):
    assert imports("gaslmp.case.case", ast.parse(source)) == {"gaslmp.formats"}


def test_an_import_that_cannot_be_followed_is_refused():
    with pytest.raises(AssertionError, match="cannot follow"):
        imports("gaslmp.case.case", ast.parse("import_module(name)"))


def test_the_registries_are_followed():
    assert "gaslmp.formats.matpower" in IMPORTS["gaslmp.formats"]
    assert "gaslmp.studies.report" in IMPORTS["gaslmp.kinds"]


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, TREES)) == set(LAYERS)


def test_the_root_holds_only_the_way_in():
    assert {file.name for file in SOURCE.glob("*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer)]) - set(BARRED.get(layer, ())) | {layer}
    wrong = [
        (module, name)
        for module, names in IMPORTS.items()
        if layer_of(module) == layer
        for name in names
        if layer_of(name) not in allowed and (layer, name) != ("report", DECLARATIONS)
    ]
    assert wrong == []


def folder_of(module):
    """Such as ("solver", "core"). A layer's own `__init__` has no second part."""
    return tuple(module.split(".")[1:3])


@pytest.mark.parametrize("layer", FOLDERS)
def test_every_module_of_the_solver_and_the_clearing_is_in_a_folder(layer):
    found = {folder_of(module) for module in TREES if module.startswith(f"gaslmp.{layer}.")}
    assert found <= {(layer, folder) for folder in FOLDERS[layer]}


@pytest.mark.parametrize(
    ("layer", "folder"),
    [(layer, folder) for layer, folders in FOLDERS.items() for folder in folders],
)
def test_a_folder_imports_only_those_before_it(layer, folder):
    later = {(layer, each) for each in FOLDERS[layer][FOLDERS[layer].index(folder) + 1 :]}
    wrong = [
        (module, name)
        for module, names in IMPORTS.items()
        if folder_of(module) == (layer, folder)
        for name in names
        if folder_of(name) in later
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(IMPORTS).prepare()


def test_no_class_name_is_used_twice():
    names = Counter(
        node.name
        for tree in TREES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_help_waits_for_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "gaslmp", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "jinja2", "matplotlib"}
