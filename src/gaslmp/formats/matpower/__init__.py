"""A MATPOWER case, by that program's DC convention. Nothing in the file is run."""

from __future__ import annotations

import re

from gaslmp.case import Case
from gaslmp.formats import matlab
from gaslmp.formats.draft import CaseDraft
from gaslmp.formats.matpower import generators, network
from gaslmp.formats.matpower.tables import MatpowerFile
from gaslmp.formats.source import Source

_SIGNS = re.compile(r"^\s*(\w+\.)?(bus|baseMVA)\s*=|^\s*function\s+mpc\b", re.MULTILINE)


def recognises(source: Source) -> bool:
    is_script = source.is_file and source.files[0].suffix == ".m"
    return is_script and bool(_SIGNS.search(source.files[0].read_text()[0]))


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    draft, (text, notes) = CaseDraft(file.label), file.read_text()
    draft.warnings += notes
    script = matlab.parse(text, file.label)
    tables = MatpowerFile(script, file.label)
    if base is None or not base.name:
        draft.setting("name", script.name or None)
    draft.setting("base_power", tables.base_power, "MW")
    live = network.add_buses(draft, tables)
    network.add_branches(draft, tables, live)
    network.add_dc_lines(draft, tables, live)
    generators.add_generators(draft, tables, live)
    draft.left_out("tables that a DC market does not use", tables.unread())
    return draft.case()
