"""A pandapipes gas network, from its JSON file or from memory."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from gaslmp.case import Case
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.pandapipes.components import Translation
from gaslmp.formats.pandapipes.net import NO_BEARING, from_json, from_memory
from gaslmp.formats.source import Source
from gaslmp.support.errors import CaseError, Problem

_PICKLES = (".p", ".pkl", ".pickle")
_SIGNATURE = re.compile(r'"_class"\s*:\s*"pandapipesNet"')


def recognises(source: Source) -> bool:
    if not source.is_file:
        return False
    file = source.files[0]
    if file.suffix == ".json":
        return bool(_SIGNATURE.search(file.read_text()[0]))
    return file.suffix in _PICKLES


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    if file.suffix in _PICKLES:
        message = "It is a pickle, which can run code when opened, so gaslmp does not open it."
        raise CaseError(Problem(message, "Save the net with pandapipes.to_json.", file.label))
    text, notes = file.read_text()
    builder = CaseBuilder(file.label, NO_BEARING)
    builder.warnings += notes
    return Translation(from_json(text, builder), builder).translate()


def from_pandapipes(net: Mapping[str, Any]) -> Case:
    """The case of a `pandapipesNet` in memory. Its orders have no prices: lay them on it."""
    builder = CaseBuilder("pandapipes net", NO_BEARING)
    return Translation(from_memory(net, builder), builder).translate().validated()
