"""Small synthetic markets for the reports, each cleared once."""

from functools import cache
from itertools import pairwise

import gaslmp
from gaslmp import Case

HOSTILE = [
    "</script><script>window.ran=1</script>",
    '<img src=x onerror="window.ran=1">',
    "=1+1",
    "$\\frac{$ </body> {{ 7*7 }}",
    "__proto__",
    "007",
]


def line(ids, name="A line", nodes=(), orders=(), **tables):
    """Gas offered at the first node and bid for at the last, through pipes that limit it."""
    pipe = {"length [km]": 40, "diameter [mm]": 400, "friction": 0.01}
    order = {"min [kg/s]": 0, "max [kg/s]": 100}
    return Case.from_frames(
        settings={"name": name, "sound_speed [m/s]": 350},
        nodes=[{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in [*ids, *nodes]],
        pipes=[{"id": a, "from": a, "to": b, **pipe} for a, b in pairwise(ids)],
        orders=[
            {"id": ids[0], "node": ids[0], "side": "offer", "price [$/kg]": 1, **order},
            {"id": "buyer", "node": ids[-1], "side": "bid", "price [$/kg]": 3, **order},
            *orders,
        ],
        **tables,
    )


def _day():
    cell = {"table": "orders", "id": "buyer", "column": "price", "unit": "$/kg"}
    prices = enumerate([2, 2, 6, 3])
    series = [{"time": f"2026-01-15 {hour:02}:00", **cell, "value": v} for hour, v in prices]
    return line(["a", "b", "c"], series=series)


_CASES = {
    "hostile": lambda: line(HOSTILE, name="</title></head><script>window.ran=1</script> $x^$"),
    "stranded": lambda: line(["a", "b"], nodes=["island"]),
    "lone": lambda: line(["only"]),
    "day": _day,
}


@cache
def cleared(name):
    case = _CASES[name]() if name in _CASES else gaslmp.read(f"example:{name}")
    return gaslmp.clear(case, effort="fast" if name in ("day", "evening-peak") else "normal")


def tampered(folder):
    """A saved result in which one price was changed afterwards."""
    path = folder / "tampered.json"
    path.write_text(cleared("paper-4node").to_json().replace('"price": 2.648', '"price": 2.948'))
    return path
