"""A synthetic market whose valves give it several dispatches, each cleared on its own."""

from functools import cache

import gaslmp
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.pricing.spread import with_spread

SPUR = "<b>spur"


@cache
def market(intraday=False):
    """The town's own pipe is too narrow, so its price rises from 1 to 3 when the loop is shut."""
    pipe = {"length [km]": 60, "diameter [mm]": 300, "friction": 0.01}
    order = {"side": "bid", "price [$/kg]": 3}
    cell = {"table": "orders", "id": "town", "column": "max", "unit": "kg/s"}
    series = [{"time": f"2026-01-15 0{hour}:00", **cell, "value": 30 + hour} for hour in (0, 1)]
    ids = ("well", "loop", "town", SPUR, "apart")
    return gaslmp.Case.from_frames(
        settings={"sound_speed [m/s]": 350},
        nodes=[{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in ids],
        pipes=[{"id": id, "from": "well", "to": id, **pipe} for id in ("town", "loop")],
        valves=[
            {"id": "loop", "from": "loop", "to": "town"},
            {"id": "spur", "from": "well", "to": SPUR},
        ],
        orders=[
            {"id": "well", "node": "well", "side": "offer", "price [$/kg]": 1, "max [kg/s]": 99},
            {"id": "town", "node": "town", **order, "max [kg/s]": 30},
            {"id": "farm", "node": SPUR, **order, "max [kg/s]": 0.1},
        ],
        series=series if intraday else [],
    )


@cache
def dispatch(closed="", intraday=False):
    modes = {id: "closed" if id == closed else "open" for id in ("loop", "spur")}
    case = market(intraday).with_values("valves", "mode", modes)
    return tables_of(gaslmp.clear(case, effort="fast")).outcome


def compared(own, *others, intraday=False):
    """Each dispatch is named by the valve that it closes."""
    case = market(intraday)
    outcome = with_spread(dispatch(own, intraday), [dispatch(each, intraday) for each in others])
    return gaslmp.Result(case, case.resolve(), outcome, audit(case.resolve(), outcome))
