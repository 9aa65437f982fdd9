"""The networks that several files of tests share."""

from tests.intraday.markets import arc, bid, change, hourly, market, node, offer, pipe


def every_element(hours=None, **more):
    """A congested loop on hills, with each kind of element at work."""
    heights = {"field": 300, "hill": 500, "hub": 100, "ridge": 350}
    flat = ["suction", "discharge", "east", "west", "gate", "city", "meter", "mill", "works"]
    return market(
        hours,
        settings={"electricity_price": 60} | more.pop("settings", {}),
        nodes=[node(id, elevation=height) for id, height in heights.items()]
        + [node(id, p_min=10 if id == "city" else 35) for id in flat],
        pipes=[
            pipe("trunk", "field", "suction", length=45),
            pipe("climb", "discharge", "hill", length=25),
            pipe("descent", "hub", "hill", length=35),
            pipe("north", "hub", "ridge", diameter=0.35),
            pipe("south", "hub", "west", diameter=0.35, flow_max=22),
            pipe("tie", "ridge", "east", diameter=0.3, length=15),
        ],
        compressors=[
            arc("station", "suction", "discharge", power_max=3e6, fuel_rate=6e-8, mode="active"),
            {"id": "booster", "node": "ridge", "pipe": "tie", "drive": "electric"}
            | {"ratio_max": 1.15, "mode": "active"},
        ],
        valves=[arc("crossover", "west", "gate", mode="open")],
        regulators=[arc("city_gate", "gate", "city", p_out_max=20, mode="active")],
        short_pipes=[arc("header", "east", "meter")],
        resistors=[
            arc("filter", "meter", "mill", drag=150, diameter=0.3),
            arc("heater", "hub", "works", pressure_loss=2, flow_min=1),
        ],
        orders=[
            offer("producer", "field", 0.15, 200),
            bid("town", "city", 0.60, 40),
            bid("mill", "mill", 0.50, 60),
            bid("works", "works", 0.70, 12),
        ],
        **more,
    )


def busy_day(hours=8, *, initial=None, storage=None, series=(), settings=None):
    """A loop with a station, a storage and a daily total, short of gas in hours 3 and 4."""
    state = {} if initial is None else {"p_initial": initial}
    return market(
        hours,
        settings={"electricity_price": 50, "segment_length": 20} | (settings or {}),
        nodes=[node(id, **state) for id in ("field", "suction", "hub", "town", "plant")],
        pipes=[
            pipe("trunk", "field", "suction", length=80, diameter=0.45),
            pipe("north", "hub", "town", diameter=0.4),
            pipe("south", "hub", "plant", diameter=0.4, length=40),
            pipe("tie", "town", "plant", diameter=0.25, length=20),
        ],
        compressors=[
            arc("station", "suction", "hub", power_max=1.5e6, drive="electric", mode="active")
        ],
        storages=[
            {"id": "cavern", "node": "town", "capacity": 1e5, "injection_max": 6}
            | {"withdrawal_max": 9}
            | (storage or {})
        ],
        orders=[
            offer("producer", "field", 0.15, 200),
            offer("lng", "plant", 0.2, 10, total_max=2e5),
            bid("town", "town", 0.9, 25),
            bid("plant", "plant", 0.3, 50),
        ],
        series=[
            *hourly("orders", "plant", "price", [0.25, 0.2, 0.4, 0.8, 0.85, 0.5, 0.22, 0.18]),
            *hourly("orders", "plant", "max", [20, 20, 50, 90, 90, 50, 30, 30]),
            change(3, "settings", None, "electricity_price", 140),
            *series,
        ],
    )


def at_one_node(hours, orders, **more):
    """No pipe, so no linepack: each step's price can be read off the orders."""
    return market(hours, nodes=[node("hub")], orders=orders, **more)


def tank(hours, orders, initial=None, **more):
    """A pipe without friction, from `a` to `b`: it holds `holding()` kg for each bar."""
    state = {} if initial is None else {"p_initial": initial}
    nodes = [node("a", **state), node("b", **state)]
    pipes = [pipe("tank", "a", "b", friction=0, **more.pop("limits", {}))]
    return market(hours, nodes=nodes, pipes=pipes, orders=orders, **more)
