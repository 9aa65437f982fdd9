"""The generator of awkward markets."""

import pytest

from benchmarks.awkward import markets
from gaslmp.case.schema import TABLES
from gaslmp.tables.gases import QUALITY_LIMITS


@pytest.fixture(scope="module")
def cases():
    later = (first + seed for first in (10_000, 20_000, 30_000) for seed in range(100))
    return [markets.market(seed) for seed in (*range(400), *later)]


# SCIP's model lacks these. They clear nothing, or are tested against markets that restate them.
APART = {"decisions", "rights", "hubs", "profiles", "cost_blocks", "settings.time_labels"}
APART |= {
    "orders.profile",
    "orders.p_min",
    "compressors.drive_efficiency",
    "settings.linear_series",
}
APART |= {"configuration", "settings.switch_gain", "lines.cost", "lines.cost_slope"}
# The planning benchmark lays these on the same markets.
APART |= {"projects", "scenario_weights", "measurements"}
APART |= {f"{table}.redispatch_max" for table in ("orders", "generators", "loads")}
# Gases have markets of their own, and a model for Ipopt.
APART |= {"gases", "pipe_mixtures", "orders.gas", "storages.gas", "settings.carbon_price"}
APART |= {"settings.source_gases", *(f"nodes.{limit}" for limit in QUALITY_LIMITS)}


def filled(case):
    """Each table, column and value that the case states."""
    for table, rows in case.to_dict().items():
        for row in rows:
            cells = {row["setting"]: row["value"]} if table == "settings" else row
            yield from ((table, header.split(" [")[0], cell) for header, cell in cells.items())


def test_every_market_is_valid_and_a_quarter_are_intraday(cases):
    assert [case.name for case in cases if case.problems()] == []
    assert sum(case.resolve().horizon.intraday for case in cases[:500]) == 125


def test_every_column_and_every_choice_is_used(cases):
    used = {cell for case in cases for cell in filled(case) if cell[2] is not None}
    columns = {
        (table, name): column
        for table, own in TABLES.items()
        for name, column in own.items()
        if table not in APART and f"{table}.{name}" not in APART
    }
    assert columns.keys() - {cell[:2] for cell in used} == set()
    choices = {(*place, word) for place, column in columns.items() for word in column.choices}
    assert choices - used == set()


def test_a_new_feature_leaves_the_markets_as_they_were(cases, monkeypatch):
    def tariffs(draft, rng):
        rng.random()

    monkeypatch.setattr(markets, "FEATURES", (tariffs, *markets.FEATURES))
    assert [markets.market(seed) for seed in range(20)] == cases[:20]
