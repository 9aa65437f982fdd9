"""A MATPOWER case, by that program's DC convention. Nothing in the file is run."""

from __future__ import annotations

import re

from gaslmp.case import Case
from gaslmp.formats import matlab
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matpower import generators, network
from gaslmp.formats.matpower.tables import NO_BEARING, MatpowerFile
from gaslmp.formats.source import Source

_SIGNS = re.compile(r"^[ \t]*+((\w++\.)?(bus|baseMVA)\s*=|function\s+mpc\b)", re.MULTILINE)


def recognises(source: Source) -> bool:
    is_script = source.is_file and source.files[0].suffix == ".m"
    return is_script and bool(_SIGNS.search(source.files[0].read_text()[0]))


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    builder, (text, notes) = CaseBuilder(file.label, NO_BEARING), file.read_text()
    builder.warnings += notes
    script = matlab.parse(text, file.label)
    tables = MatpowerFile(script, builder)
    if base is None or not base.name:
        builder.setting("name", script.name or None)
    builder.setting("base_power", tables.base_power, "MW")
    live, references = network.add_buses(builder, tables)
    joined = network.add_branches(builder, tables, live)
    network.warn_of_references(builder, live, references, joined)
    network.add_dc_lines(builder, tables, live)
    generators.add_generators(builder, tables, live)
    return builder.case()
