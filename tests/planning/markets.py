"""The markets on which a planner's questions are tested. All are synthetic."""

from functools import cache
from math import pi
from pathlib import Path

import pytest

import gaslmp
from tests.case import building

CASES = Path(__file__).with_name("cases")
RESISTANCE = 0.01 * 50e3 * 350**2 / (pi / 4) ** 2
"""That of the one pipe of `line`, in Pa² per (kg/s)²."""


@cache
def known(name="planning"):
    return gaslmp.read(CASES / name)


@cache
def city():
    return gaslmp.read("example:growing-city")


FIXED = {"id": "buy", "redispatch_max [kg/s]": 0}
line = building.market
"""A sells at 0.1 and B buys at 0.4, over one wide pipe."""


def having(case, **tables):
    return case.overlay(gaslmp.Case.from_frames(**tables))


def cell(by, key, table, id, column, value, unit=None):
    return building.change(key, table, id, column, value, unit, by)


def loss(table, id, name="loss"):
    return cell("contingency", name, table, id, "in_service", "no")


def refusal(ask, *arguments, **options):
    with pytest.raises(gaslmp.CaseError) as caught:
        ask(*arguments, **options)
    return str(caught.value)
