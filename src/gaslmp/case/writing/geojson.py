"""A case as GeoJSON: nodes and buses are points, and what joins them are lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from gaslmp.case.schema import ARC_TABLES

Row = Mapping[str, Any]
Tables = Mapping[str, Sequence[Row]]

TABLES_MEMBER = "gaslmp_tables"
"""The member that holds the tables that have no geometry, such as `orders`."""
RESULT_MEMBER = "gaslmp_result"
STATED = "stated_"
"""It starts the name of a case's cell where a result has a column of the same name."""
PLACES = {
    "nodes": "nodes",
    "buses": "buses",
    **dict.fromkeys(ARC_TABLES, "nodes"),
    "lines": "buses",
}
"""For each table of features, the table that holds its positions."""


def feature_collection(tables: Tables, results: Tables | None = None) -> dict[str, Any]:
    """With `results`, there is a feature for each of their rows, which has their columns too."""
    places = {name: tables.get(name, ()) for name in ("nodes", "buses")}
    on_earth = any("lon" in row for rows in places.values() for row in rows)
    axes = ("lon", "lat") if on_earth else ("x", "y")
    positions = {
        (name, row["id"]): [row[axis] for axis in axes]
        for name, rows in places.items()
        for row in rows
        if row.keys() >= {*axes}
    }
    features = []
    for name in (name for name in PLACES if name in tables):
        stated = {row["id"]: row for row in tables[name]}
        figures = (results or {}).get(name, ())
        # The row `*` has no result.
        shown = {row["id"] for row in figures}
        for row in (*({"id": id} for id in stated if id not in shown), *figures):
            cells = dict(stated[row["id"]])
            geometry = _geometry(name, cells, positions)
            if geometry and name in places and on_earth:
                del cells["lon"], cells["lat"]
            own = {STATED * (key in row and key != "id") + key: cell for key, cell in cells.items()}
            properties = {"table": name, **own, **row}
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    others = {name: rows for name, rows in tables.items() if name not in PLACES}
    return {"type": "FeatureCollection", "features": features, TABLES_MEMBER: others}


def _geometry(table: str, row: Row, positions: Mapping[tuple[str, str], list[float]]) -> Row | None:
    if PLACES[table] == table:
        point = positions.get((table, row["id"]))
        return {"type": "Point", "coordinates": point} if point else None
    ends = [positions.get((PLACES[table], row.get(end, ""))) for end in ("from", "to")]
    return {"type": "LineString", "coordinates": ends} if all(ends) else None
