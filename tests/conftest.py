import os
from itertools import chain, repeat
from pathlib import Path

import pytest

import gaslmp
from tests.needs import lacking


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which are other people's and so are not in the repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GASLMP_DATA", default))
    if not folder.is_dir():
        lacking(f"No public networks in {folder}: set GASLMP_DATA to their folder.")
    return folder


@pytest.fixture
def just_late(monkeypatch):
    """A clock that passes a limit of zero and then stands still, however slow the machine is."""
    monkeypatch.setattr("gaslmp.solver.core.clock.now", chain([0.0], repeat(0.1)).__next__)


def pytest_sessionstart(session):
    """Compile the solver once, so that no worker does it again and no test sees the notice."""
    if not hasattr(session.config, "workerinput"):
        gaslmp.clear(gaslmp.read("example:two-optima"))
        gaslmp.clear(gaslmp.read("example:paper-4node"))
