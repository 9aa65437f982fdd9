"""Small synthetic markets, stated in bar, km, kg/s and $/kg."""

import math
from datetime import datetime, timedelta

import pandas as pd

import gaslmp

START = datetime(2026, 1, 15, 6)
HOUR = 3600.0
BAR = 1e5
SOUND_SPEED = 350.0
EXPONENT = 0.25

# fmt: off
UNITS = {
    **dict.fromkeys(
        ["p_min", "p_max", "p_fixed", "p_initial", "p_in_min", "p_out_max", "pressure", "dp_min",
         "dp_max", "pressure_loss"], "bar"),
    **dict.fromkeys(
        ["min", "max", "flow_min", "flow_max", "injection_max", "withdrawal_max"], "kg/s"),
    **dict.fromkeys(
        ["capacity", "level_min", "initial", "total_min", "total_max", "linepack_target"], "kg"),
    **dict.fromkeys(["price", "value", "value_of_lost_load", "tariff"], "$/kg"),
    "length": "km", "segment_length": "km", "diameter": "m", "elevation": "m", "horizon": "h",
    "step": "h", "sound_speed": "m/s", "power_max": "W", "power_coefficient": "J/kg",
    "fuel_rate": "kg/J", "electricity_price": "$/MWh", "heat_rate": "GJ/MWh",
    "heating_value": "MJ/kg", "slope": "$/kg per kg/s", "ramp_up": "kg/s per h",
    "ramp_down": "kg/s per h", "injection_cost": "$/kg", "withdrawal_cost": "$/kg",
    "injection_max_full": "kg/s", "withdrawal_max_empty": "kg/s", "substep": "min",
    "mode_interval": "h", "temperature": "K", "quantity": "kg/s",
}
# fmt: on


def headed(row):
    return {f"{key} [{UNITS[key]}]" if key in UNITS else key: cell for key, cell in row.items()}


def at(hour):
    return START + timedelta(hours=hour)


def change(hour, table, id, column, value):
    """A row of the series. `hour` counts from the start, or is a time."""
    time = hour if isinstance(hour, str) else at(hour)
    cells = {"time": time, "table": table, "id": id, "column": column, "value": value}
    return cells | {"unit": UNITS.get(column)}


def hourly(table, id, column, values):
    return [change(hour, table, id, column, value) for hour, value in enumerate(values)]


def outage(table, id, start, end):
    return [
        change(start, table, id, "in_service", "no"),
        change(end, table, id, "in_service", "yes"),
    ]


def node(id, **cells):
    return {"id": id, "p_min": 30, "p_max": 70} | cells


def arc(id, start, end, **cells):
    return {"id": id, "from": start, "to": end} | cells


def pipe(id, start, end, **cells):
    return arc(id, start, end, **{"length": 30, "diameter": 0.5, "friction": 0.01} | cells)


def offer(id, node, price, most, **cells):
    return {"id": id, "node": node, "side": "offer", "price": price, "max": most} | cells


def bid(id, node, price, most, **cells):
    return offer(id, node, price, most, **cells) | {"side": "bid"}


def market(hours=None, *, series=(), settings=None, start=START, **tables):
    """Intraday over so many hours, or steady."""
    settings = {"sound_speed": SOUND_SPEED, "compression_exponent": EXPONENT} | (settings or {})
    if hours is not None:
        settings["horizon"] = hours
        opening = change(0, "nodes", tables["nodes"][0]["id"], "in_service", "yes")
        series = [opening | {"time": start}, *series]
    rows = {name: [headed(row) for row in table] for name, table in tables.items()}
    return gaslmp.Case.from_frames(settings=headed(settings), series=list(series), **rows)


def cleared(case, **options):
    result = gaslmp.clear(case, **{"effort": "fast", "units": "si"} | options)
    assert result.status in ("optimal", "local_optimum"), (result.status, result.audit.failures)
    assert result.audit.passed
    return result


def over_time(frame, id, column):
    return frame.xs(id, level="id")[column].tolist()


def holding(length=30, diameter=0.5):
    """The kilograms in a pipe for each bar."""
    return math.pi * diameter**2 / 4 * length * 1e3 * BAR / SOUND_SPEED**2


def resistance(length=30, diameter=0.5, friction=0.01):
    """β, in bar² for each (kg/s)²."""
    area = math.pi * diameter**2 / 4
    return SOUND_SPEED**2 * friction * length * 1e3 / (diameter * area**2) / BAR**2


def with_extra_offtake(case, node, hour, amount, hours=1):
    """With so many kg/s more taken at a node for a time, at no price. Less if it is negative."""
    probe = (bid if amount > 0 else offer)("probe", node, 0, 0)
    series = [
        change(time, "orders", "probe", limit, size)
        for time, size in ((hour, abs(amount)), (hour + hours, 0))
        for limit in ("min", "max")
    ]
    return case.overlay(gaslmp.Case.from_frames(orders=[headed(probe)], series=series))


def worst_imbalance(tables, case, seconds, opening_linepack, opening_levels):
    """Of any node, pipe or storage in any step, over the largest flow. From SI tables alone."""
    gains = [_node_gains(tables, case)]
    for frame, stock, inflow, opening in (
        (tables.pipes, "linepack", lambda f: f["flow_from"] - f["flow_to"], opening_linepack),
        (tables.storages, "level", lambda f: -f["flow"], opening_levels),
    ):
        if len(frame):
            held = frame[stock].unstack()
            before = held.shift(1)
            before.iloc[0] = opening[held.columns]
            gains.append((held - before).div(seconds, axis=0) - inflow(frame).unstack())
    largest = max(tables.orders["quantity"].max(), tables.pipes["flow"].abs().max(), 1.0)
    return max(gain.abs().to_numpy().max() for gain in gains) / largest


def _node_gains(tables, case):
    gain = pd.DataFrame(0.0, tables.nodes.index.unique("time"), case.nodes.index)
    for id, rows in tables.orders.groupby("id"):
        sign = 1 if case.orders.loc[id, "side"] == "offer" else -1
        gain[case.orders.loc[id, "node"]] += sign * rows["quantity"].to_numpy()
    for id, rows in tables.storages.groupby("id"):
        gain[case.storages.loc[id, "node"]] += rows["flow"].to_numpy()
    for name in ("pipes", "compressors", "valves", "regulators", "resistors", "short_pipes"):
        for id, rows in getattr(tables, name).groupby("id"):
            stated = getattr(case, name).loc[id]
            # A compressor on a pipe's end passes what the pipe does, so only its fuel counts.
            if not pd.isna(stated.get("from")):
                gain[stated["from"]] -= rows.get("flow_from", rows["flow"]).to_numpy()
                gain[stated["to"]] += rows.get("flow_to", rows["flow"]).to_numpy()
    for (time, _), station in tables.compressors.iterrows():
        if station["fuel"]:
            gain.loc[time, station["fuel_node"]] -= station["fuel"]
    return gain
