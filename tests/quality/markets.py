from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import gaslmp
from gaslmp import Case

BLEND = Path(__file__).parent / "cases" / "blend"
START = datetime(2027, 1, 15)


@cache
def example():
    return gaslmp.read("example:hydrogen-blend")


@cache
def cleared(units=None):
    return gaslmp.clear(example(), units=units)


def changed(case=None, **tables):
    return (case or example()).overlay(Case.from_frames(**tables))


def cells(table, id, column, values, unit, hours=3):
    return [
        {"time": START + timedelta(hours=hours * step), "table": table, "id": id}
        | {"column": column, "value": value, "unit": unit}
        for step, value in enumerate(values)
    ]


@cache
def day():
    """Four steps of three hours, with hydrogen in two of them, a storage and a generator."""
    storage = {"id": "cavern", "node": "coast", "gas": "natural gas", "capacity [MWh]": 3000}
    plant = {"id": "plant", "node": "coast", "bus": "grid", "efficiency": 0.5, "max [MW]": 400}
    return changed(
        settings={"step [h]": 3, "segment_length [km]": 45},
        series=cells("orders", "electrolyser", "max", [0, 600, 600, 0], "MW")
        + cells("orders", "imports", "price", [26, 30, 36, 30], "€/MWh"),
        storages=[storage | {"injection_max [MW]": 400, "withdrawal_max [MW]": 400}],
        buses=[{"id": "grid"}],
        generators=[plant | {"price [€/MWh]": 2}],
        loads=[{"id": "homes", "bus": "grid", "price [€/MWh]": 200, "max [MW]": 300}],
    )


@cache
def cleared_day():
    return gaslmp.clear(day(), effort="fast")
