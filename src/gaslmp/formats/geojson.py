"""GeoJSON: points are nodes, lines are pipes, and properties are columns.

A feature's property `table` names any other table. A line's ends and its length may be left to
its geometry.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from gaslmp.case import Case
from gaslmp.case.reading import frames
from gaslmp.case.reading.cells import split_header
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import in_own_words, table_named
from gaslmp.case.writing.geojson import PLACES, RESULT_MEMBER, STATED, TABLES_MEMBER
from gaslmp.formats import limits
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.json_tables import parse_json
from gaslmp.formats.source import Source
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted

Position = tuple[float, float]

_SIGNATURE = re.compile(r'"type"\s*:\s*"FeatureCollection"')
_NO_BEARING = {"*": "bbox name xy_coordinate_resolution", "a feature": "type id"}
_TABLE_OF = {"Point": "nodes", "LineString": "pipes"}
_IN_DEGREES = re.compile(r"CRS84|\b4(326|258|269)$")
_EARTH_RADIUS_KM = 6371.0088
_SAME_PLACE = 5
"""Decimals to which a line's end must match a point: about a metre in degrees."""


@dataclass(frozen=True)
class _Feature:
    number: int
    table: str
    cells: dict[str, Any]
    points: list[Position]

    def columns(self) -> dict[str, Any]:
        """Its cells under their columns' own names, without units."""
        named = in_own_words(self.table, list(self.cells))
        return {
            split_header(name)[0]: cell
            for name, cell in zip(named, self.cells.values(), strict=True)
        }


def recognises(source: Source) -> bool:
    suffix = source.files[0].suffix if source.is_file else ""
    if suffix == ".json":
        return bool(_SIGNATURE.search(source.files[0].read_text()[0]))
    return suffix == ".geojson"


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    builder, (text, notes) = CaseBuilder(file.label, _NO_BEARING), file.read_text()
    builder.warnings += notes
    document = parse_json(text, file.label)
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        remedy = "Export the layers as one GeoJSON FeatureCollection."
        raise CaseError(Problem("It has no list of features.", remedy, file.label))
    limits.enforce(len(document["features"]), limits.MAX_ROWS, "features", file.label)
    members = {"type", "features", "crs", TABLES_MEMBER, RESULT_MEMBER}
    builder.ledger.open("the file", document.keys() - members, file.label)
    features = list(_features(builder, document))
    builder.raise_problems()
    _complete(builder, features, _is_on_earth(document, features), base)
    by_table = defaultdict(list)
    for feature in features:
        by_table[feature.table].append(feature)
    sheets = [
        Sheet.from_records(
            name, [each.cells for each in own], file.label, [each.number for each in own]
        )
        for name, own in by_table.items()
    ]
    return builder.case([*sheets, *frames.to_sheets(document.get(TABLES_MEMBER, {}), file.label)])


def _features(builder: CaseBuilder, document: Mapping[str, Any]) -> Iterator[_Feature]:
    """A result has a feature for each step. Of those, the first without its figures is kept."""
    seen, heights = set(), []
    for number, member in enumerate(document["features"], 1):
        with builder.checking():
            try:
                builder.ledger.open(
                    "a feature", member.keys() - {"geometry", "properties"}, builder.file, number
                )
                feature, has_height = _feature(number, member)
                figures = (
                    document[RESULT_MEMBER]["columns"].get(feature.table, ())
                    if RESULT_MEMBER in document
                    else ()
                )
                cells = {
                    key.removeprefix(STATED) if figures else key: cell
                    for key, cell in feature.cells.items()
                    if key not in figures
                }
                key = feature.table, str(cells.get("id")) if "time" in figures else number
            except Unreadable as error:
                raise CaseError(error.at(builder.file, number)) from None
            except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
                remedy = "Give it properties, and a Point or a LineString with its coordinates."
                raise CaseError(
                    Problem("This feature cannot be read.", remedy, builder.file, number)
                ) from None
            heights += [str(number)] * has_height
            if key not in seen:
                seen.add(key)
                yield replace(feature, cells=cells)
    if heights:
        message = f"Left out: the third coordinates of features {some(heights)}."
        builder.warn(message, "Give heights as the property elevation [m].")


def _feature(number: int, member: Mapping[str, Any]) -> tuple[_Feature, bool]:
    """Also whether some coordinate has a height."""
    cells = {key: cell for key, cell in (member["properties"] or {}).items() if cell is not None}
    kind, points = _points(member["geometry"])
    stated = cells.pop("table", None)
    table = _TABLE_OF.get(kind) if stated is None else table_named(stated)
    if table not in PLACES:
        what = quoted(stated) if stated else f"A feature with {kind or 'no'} geometry"
        remedy = f"Remove it, or set its property table to one of: {', '.join(PLACES)}."
        raise Unreadable(f"{what} is no part of a network.", remedy)
    if kind and (kind == "Point") != (PLACES[table] == table):
        raise Unreadable(f"A {kind} cannot be a row of {table}.", "Correct its property table.")
    if not all(math.isfinite(x + y) for x, y, *_ in points):
        raise ValueError(points)
    feature = _Feature(number, table, cells, [(float(x), float(y)) for x, y, *_ in points])
    if "id" not in feature.columns() and member.get("id") is not None:
        cells["id"] = member["id"]
    return feature, any(any(point[2:]) for point in points)


def _points(geometry: Mapping[str, Any] | None) -> tuple[str, list[list[float]]]:
    """GIS programs save a point or a line as one of several, and a line may be in parts."""
    if geometry is None:
        return "", []
    kind, coordinates = geometry["type"].removeprefix("Multi"), geometry.get("coordinates")
    parts: Any = coordinates if kind != geometry["type"] else [coordinates]
    if kind == "LineString":
        if any(one[-1] != other[0] for one, other in pairwise(parts)) or len(parts[0]) < 2:
            raise Unreadable("Its line is not in one piece.", "Make a feature of each part.")
        return kind, [point for part in parts for point in part]
    if kind == "Point" and len(parts) != 1:
        raise Unreadable("It has more than one point.", "Make a feature of each.")
    return kind, parts if kind == "Point" else []


def _is_on_earth(document: Mapping[str, Any], features: list[_Feature]) -> bool:
    """Whether its coordinates are degrees, and not those of a projection or a drawing."""
    system = re.sub(r"\W+$", "", str(document.get("crs") or "CRS84"))
    points = (point for feature in features for point in feature.points)
    is_drawing = any(
        [(feature.cells.get("x"), feature.cells.get("y"))] == feature.points for feature in features
    )
    in_range = all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)
    return bool(_IN_DEGREES.search(system)) and in_range and not is_drawing


def _complete(
    builder: CaseBuilder, features: list[_Feature], on_earth: bool, base: Case | None
) -> None:
    """Fill in the cells that are left to the geometry."""
    at: dict[tuple[str, float, float], list[Any]] = defaultdict(list)
    axes, measured = ("lon", "lat") if on_earth else ("x", "y"), []
    for place in (each for each in features if each.points and PLACES[each.table] == each.table):
        columns = place.columns()
        at[place.table, *_rounded(place.points[0])].append(columns.get("id"))
        if not columns.keys() & axes:
            place.cells.update(zip(axes, place.points[0], strict=True))
    known = {name: base._ids(name) if base else set() for name in PLACES}
    for line in (each for each in features if each.points and PLACES[each.table] != each.table):
        if str((columns := line.columns()).get("id")) in known[line.table]:
            continue
        for end, point in (("from", line.points[0]), ("to", line.points[-1])):
            with builder.checking():
                if end not in columns:
                    line.cells[end] = _only(
                        at[PLACES[line.table], *_rounded(point)], builder.file, line.number, end
                    )
        if line.table == "pipes" and "length" not in columns and on_earth:
            line.cells["length [km]"] = sum(_kilometres(*pair) for pair in pairwise(line.points))
            measured.append(str(columns.get("id")))
    if measured:
        builder.warn(f"Pipes that state no length have that of their line ({some(measured)}).")


def _only(ids: list[Any], file: str, number: int, end: str) -> Any:
    if len(ids) != 1:
        message = f"{'More than one point' if ids else 'No point'} lies at this end of the line."
        raise CaseError(Problem(message, f"Give it the property {end}.", file, number, end))
    return ids[0]


def _rounded(point: Position) -> Position:
    return round(point[0], _SAME_PLACE), round(point[1], _SAME_PLACE)


def _kilometres(start: Position, end: Position) -> float:
    """Along a great circle, by the haversine formula."""
    lon, lat, other_lon, other_lat = map(math.radians, (*start, *end))
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    return (
        2
        * _EARTH_RADIUS_KM
        * math.asin(math.sqrt(min(1.0, math.sin((other_lat - lat) / 2) ** 2 + across)))
    )
