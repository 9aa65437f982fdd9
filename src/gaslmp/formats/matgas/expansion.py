"""matgas's candidate pipes and compressors, as projects."""

from __future__ import annotations

from collections.abc import Iterator

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matgas import network
from gaslmp.formats.matgas.network import Record
from gaslmp.formats.matgas.scales import PerUnitBases
from gaslmp.formats.matgas.tables import MatgasRow

# Limits that matgas puts on a compressor's end, and gaslmp on its node: (end, limit, cell, sign).
_END_LIMITS = (
    ("fr_junction", "p_max", "inlet_p_max", -1),
    ("to_junction", "p_min", "outlet_p_min", 1),
)


def add_projects(
    builder: CaseBuilder, tables: dict[str, list[MatgasRow]], scales: PerUnitBases, drive: Record
) -> None:
    """Each is a row that is out of service, and a project of the same id that puts it in."""
    junctions = {row.name(): row for row in tables["junction"]}
    for kind, table in (("ne_pipe", "pipes"), ("ne_compressor", "compressors")):
        for row in tables[kind]:
            with builder.checking():
                id = f"{kind}_{row.name()}"
                if table == "pipes":
                    cells = network.pipe(row, scales) | scales.cell(
                        "p_min", "pressure", row.get("p_min")
                    )
                else:
                    cells = network.compressor(row, scales) | drive
                builder.add(
                    table,
                    network.arc(row, scales) | cells | {"id": id, "in_service": False},
                    row.line,
                )
                cost = row["construction_cost"]
                changes = [{"table": table, "id": id, "column": "in_service", "value": True}]
                changes += _at_ends(row, junctions, scales) if table == "compressors" else ()
                if row.flag("status", True):
                    builder.add("projects", {"id": id, "cost [$/yr]": cost}, row.line)
                    for change in changes:
                        builder.add("project_changes", {"project": id, **change}, row.line)
    if tables["ne_pipe"] or tables["ne_compressor"]:
        builder.warn(
            "Its candidates are projects for gaslmp plan, and out of service until one is built. "
            "Each construction_cost is read as a cost for each year."
        )
    costed = [row.name() for row in tables["ne_compressor"] if row.get("operating_cost")]
    builder.left_out("the operating_cost of candidate compressors", costed)


def _at_ends(
    row: MatgasRow, junctions: dict[str, MatgasRow], scales: PerUnitBases
) -> Iterator[Record]:
    for end, limit, column, sign in _END_LIMITS:
        junction, value = junctions.get(row.name(end)), row.get(column)
        if junction and value is not None and sign * (value - junction[limit]) > 0:
            for header, cell in scales.cell(limit, "pressure", value).items():
                yield {"table": "nodes", "id": row.name(end), "column": header, "value": cell}
