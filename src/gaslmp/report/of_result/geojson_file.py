"""A result as GeoJSON: its case's network, with the result's columns as further properties."""

from __future__ import annotations

from gaslmp.case.writing.geojson import PLACES, RESULT_MEMBER, feature_collection
from gaslmp.result.document import plain
from gaslmp.result.result_tables import ResultTables, Row
from gaslmp.support.json_text import to_json


def content(results: ResultTables) -> str:
    rows = {name: _rows(results, name) for name in PLACES}
    summary = {
        "status": results.outcome.status,
        **{name: results.total(name) for name in ("welfare", "gap")},
        "notes": [*results.outcome.notes, *results.warnings],
        "columns": {
            name: [key for key in own[0] if key != "id"] for name, own in rows.items() if own
        },
    }
    collection = feature_collection(results.case.to_dict(), rows)
    return to_json({**collection, RESULT_MEMBER: summary}, in_ascii=False)


def _rows(results: ResultTables, name: str) -> list[Row]:
    table, own = results.table(name), results.own_columns(name)
    headers = dict(zip(table.columns, table.headers(), strict=True))
    return [
        {
            headers[key]: None if cell == "" else cell
            for key, cell in plain(row).items()
            if key not in own
        }
        for row in table.rows()
    ]
