"""A GasLib `.cdf` file, of combined decisions, as an overlay with the table `decisions`."""

from __future__ import annotations

from typing import Any

from gaslmp.case import Case
from gaslmp.formats.base_case import input_cells
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.gaslib.document import NO_BEARING, XmlElement, distinct, parse
from gaslmp.formats.source import File
from gaslmp.support.errors import suggest

_COLUMNS = {"valve": "valve", "controlValve": "regulator", "compressorStation": "compressor"}
_REMARKS = {"sourceComment"}


def read_decisions(file: File, network: Case) -> Case:
    builder = CaseBuilder(file.label, NO_BEARING)
    root = parse(file, "combinedDecisions", builder)
    if not (groups := root.all("decisionGroup")):
        raise root.error("It decides nothing.", "List <decisionGroup> elements in it.")
    reader = _DecisionRows(builder, input_cells(network))
    for group in distinct(groups).values():
        with builder.checking():
            reader.add_group(group)
    reader.finish()
    return builder.case()


class _DecisionRows:
    def __init__(self, builder: CaseBuilder, stated: dict[str, dict[str, Any]]) -> None:
        self._builder, self._stated = builder, stated
        self._absent: dict[str, None] = {}
        self._bypassed: dict[tuple[str, str], int] = {}

    def add_group(self, group: XmlElement) -> None:
        if not (decisions := group.all("decision")):
            raise group.error("The group has no decision.", "Add one, or remove the group.")
        rows: list[tuple[dict[str, Any], int]] = []
        is_free = False
        for decision in distinct(decisions).values():
            names = {"group": group["id"], "decision": decision["id"]}
            settings = [each for each in decision.within() if each.tag not in _REMARKS]
            before = len(rows)
            for setting in settings:
                with self._builder.checking():
                    if cells := self._cells(setting):
                        id = "/".join([*names.values(), setting["id"]])
                        rows.append(({"id": id, **names, **cells}, setting.line))
            is_free |= len(rows) == before
        # A decision that sets nothing permits everything, and so does its group.
        if is_free and rows:
            self._builder.warn(
                f"Left out: group {group['id']}, one of whose decisions sets nothing."
            )
        for row, line in () if is_free else rows:
            self._builder.add("decisions", row, line)

    def _cells(self, setting: XmlElement) -> dict[str, Any]:
        if setting.tag not in _COLUMNS:
            remedy = suggest(setting.tag, _COLUMNS)
            raise setting.error(f"A decision cannot set a <{setting.tag}>.", remedy)
        column, name, is_open = _COLUMNS[setting.tag], setting["id"], setting.flag("value")
        known = self._stated[f"{column}s"]
        if not is_open:  # A closed element has no mode and no direction.
            setting.entry.unread -= {"mode", "flowDirection"}
        if name not in known:
            if is_open or any(name in self._stated[f"{each}s"] for each in _COLUMNS.values()):
                remedy = suggest(name, known, "Check that the two files belong together.")
                raise setting.error(f"The network has no {setting.tag} '{name}'.", remedy, "id")
            self._absent[name] = None
            return {}
        if not is_open:
            return {column: name, "mode": "closed"}
        cells = {column: name, "mode": "open"}
        if "mode" in setting.attributes:
            cells["mode"] = setting.choice("mode", ("active", "bypass"))
        if "flowDirection" in setting.attributes:
            cells["direction"] = "backward" if setting.flag("flowDirection") else "forward"
        if cells["mode"] == "bypass" and known[name].get("can_bypass", (True,))[0] is False:
            self._bypassed[f"{column}s", name] = setting.line
        return cells

    def finish(self) -> None:
        builder = self._builder
        builder.left_out("closed elements that the network does not have", list(self._absent))
        for (table, name), line in self._bypassed.items():
            builder.add(table, {"id": name, "can_bypass": True}, line)
        if names := [name for _, name in self._bypassed]:
            builder.warn(f"Stations that a decision bypasses are given a bypass ({some(names)}).")
