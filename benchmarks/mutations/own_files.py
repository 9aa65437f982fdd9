"""One small synthetic case, as users' own tables, JSON and GeoJSON hold it."""

from __future__ import annotations

import json

TABLES = {
    "settings.csv": "setting,value,unit\nsound_speed,360,m/s\nstep,1,h\n",
    "nodes.csv": (
        "id,p_min [bar],p_max [bar],elevation [m],zone\n"
        "well,40,70,12,north\nmill,30,66,25,south\ntown,35,64,47,east\n"
    ),
    "pipes.csv": (
        "Name;From;To;Length [km];Diameter [mm];Friction\n"
        "trunk;well;mill;80,5;600;0,01\nspur;mill;town;12,25;300;0,02\n"
    ),
    "orders.csv": (
        "id,participant,node,side,price [$/kg],max [kg/s],p_min [bar],profile\n"
        "supply,Acme,well,offer,0.12,90,,\n"
        "kiln,Clay,mill,bid,0.45,20,42,shift\n"
        "homes,City,town,bid,0.95,15,,\n"
    ),
    "profiles.csv": "profile,time,factor\nshift,06:00,3\nshift,07:00,1\nshift,08:00,2\n",
    "hubs.csv": "hub,node,weight\ncity,mill,1\ncity,town,3\n",
    "series.csv": (
        "time,orders.homes.max [kg/s],orders.supply.price [$/kg]\n"
        "2026-01-15 06:00,11,0.13\n2026-01-15 07:00,17,0.14\n2026-01-15 08:00,13,0.15\n"
    ),
}

LONG_SERIES = """table,id,column,time,value,unit
orders,homes,price,2026-01-15 06:00-07:00,0.81,$/kg
orders,homes,price,2026-01-15 07:00-08:00,0.82,$/kg
nodes,town,p_min,2026-01-15 08:00-09:00,37,bar
"""

WORKBOOK = "".join(
    f"[{name.removesuffix('.csv')}]\n"
    + (text.replace(",", ".").replace(";", "\t") if ";" in text else text.replace(",", "\t"))
    for name, text in TABLES.items()
)
"""Each sheet's name in brackets, then its rows, with tabs between the cells."""

_NODES = [
    {"id": "well", "p_min [bar]": 40, "p_max [bar]": 70},
    {"id": "town", "p_min [bar]": 35, "p_max [bar]": 64, "zone": "east"},
]
_PIPE = {"id": "trunk", "length [km]": 80.5, "diameter [mm]": 600, "friction": 0.01}
_REST = {
    "settings": {"sound_speed [m/s]": 360},
    "orders": [
        {"id": "supply", "node": "well", "side": "offer", "price [$/kg]": 0.12, "max [kg/s]": 90},
        {"id": "homes", "node": "town", "side": "bid", "price [$/kg]": 0.95, "max [kg/s]": 15},
    ],
}
JSON = json.dumps(
    {"nodes": _NODES, "pipes": [_PIPE | {"from": "well", "to": "town"}], **_REST}, indent=1
)

_PLACES = [[7.25, 51.5], [8.5, 50.75]]
_GEOMETRIES = [*(("Point", place) for place in _PLACES), ("LineString", _PLACES)]
GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": cells, "geometry": {"type": kind, "coordinates": at}}
            for cells, (kind, at) in zip([*_NODES, _PIPE], _GEOMETRIES, strict=True)
        ],
    },
    indent=1,
)
