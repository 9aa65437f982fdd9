import pytest

import gaslmp
from tests.studies.troubles import SWEEP


@pytest.fixture(scope="session")
def case():
    return gaslmp.read("example:paper-4node")


@pytest.fixture(scope="session")
def undisturbed(case, tmp_path_factory):
    """The sweep, on one worker and with nothing going wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    return gaslmp.study(case, folder, sweep=SWEEP, effort="fast", workers=1)
