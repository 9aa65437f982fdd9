"""A report's map, as the page's scripts read it. Its places are the nodes, and then the buses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER
from gaslmp.report.forms.page.cells import Data, Numbering, rounded, style
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.passages import Explanation
from gaslmp.report.sketch import sketch
from gaslmp.support.text import printable
from gaslmp.tables.resolved import Resolved

# A flow is stored in this many parts of the widest, since it only sets a line's width.
_PARTS = 1000
_MODES = {"closed": 1, "active": 2}


class DrawnMap:
    def __init__(self, shown: NetworkMap) -> None:
        self.shown, self.sketch = shown, sketch(shown.case)
        self.places = {key: spot.start for key, spot in self.sketch.spots.items()}
        for case in (shown.case, *shown.also_found):
            self.places = dict(self._hosted(case)) | self.places

    def _hosted(self, case: Resolved) -> Iterator[tuple[tuple[str, str], int]]:
        """The place of each element, and of each participant, by its node or bus."""
        for name, table in case.tables.items():
            for link in table.links.keys() & {"node", "bus", "from"}:
                hosts = "buses" if link == "bus" or name in POWER.arcs else "nodes"
                for row in np.flatnonzero(table.links[link] >= 0):
                    host = hosts, case[hosts].ids[table.links[link][row]]
                    if (place := self.places.get(host)) is not None:
                        yield (name, table.ids[row]), place
                        if "participant" in table.columns:
                            yield (
                                ("participants", table["participant"][row] or table.ids[row]),
                                place,
                            )

    def _ids(self, table: str) -> list[str]:
        return list(self.shown.case[table].ids[self.shown.case[table].input_order])

    def data(self) -> Data:
        shown, drawn = self.shown, self.sketch
        found = sorted(self.places.items(), key=lambda item: item[0][0] not in ("nodes", "buses"))
        return {
            "nodes": [printable(id) for id in [*self._ids("nodes"), *self._ids("buses")]],
            "firstBus": len(shown.case["nodes"]),
            "points": drawn.points.round(6).tolist(),
            "arcs": drawn.arcs,
            "stations": [drawn.spots["compressors", id] for id in self._ids("compressors")],
            "storages": [drawn.spots["storages", id].start for id in self._ids("storages")],
            "links": drawn.links,
            "caption": drawn.caption,
            "names": [
                [words.singular(table), printable(id), place] for (table, id), place in found
            ],
            "shadings": list(map(self._shading, shown.shadings)),
            "flows": {name: self._flows(name) for name in shown.arcs},
            "widest": {network.places: widest for network, widest in shown.widest.items()},
            "modes": {name: self._modes(name) for name, own in shown.arcs.items() if "mode" in own},
            "rings": self._marked(shown.rings),
            "crosses": self._marked(shown.crosses),
            "chosen": shown.chosen and self.places.get(shown.chosen),
            "explanations": shown.explain and self._explanations(shown.explain),
        }

    def _by_step(self, values: ArrayLike) -> Any:
        return np.array(np.split(np.ravel(values), self.shown.case.horizon.steps)).tolist()

    def _modes(self, table: str) -> Any:
        return self._by_step([_MODES.get(mode, 0) for mode in self.shown.arcs[table]["mode"]])

    def _flows(self, table: str) -> Any:
        widest = self.shown.widest[POWER if table in POWER.arcs else GAS][1]
        parts = (_PARTS * np.nan_to_num(self.shown.arcs[table]["flow"]) / (widest or 1.0)).round(2)
        return self._by_step((np.sign(parts) * np.ceil(np.abs(parts)).clip(max=_PARTS)).astype(int))

    def _marked(self, marked: Marked) -> Data:
        spots = ((step, self.sketch.spots.get((table, id))) for step, table, id in marked.elements)
        return {"name": marked.name, "spots": [each for each in dict.fromkeys(spots) if each[1]]}

    def _shading(self, shading: Shading) -> Data:
        made = {"title": shading.title, "places": shading.network.places, **asdict(shading.scale)}
        made["cells"] = self._by_step(np.array(rounded(shading.values, shading.digits), object))
        for name, marks in (("ranged", shading.is_ranged), ("moves", shading.moves)):
            made[name] = None if marks is None or not marks.any() else self._by_step(1 * marks)
        return made | style(shading.unit, shading.digits)

    def _explanations(self, explain: Callable[[int], Iterable[Explanation]]) -> Data:
        """Many places share a passage, and many passages a text, so each is stored once."""
        texts, passages, steps = Numbering(), Numbering(), range(self.shown.case.horizon.steps)
        own = [
            [[it.price, *(passages[p] for p in it.passages)] for it in explain(n)] for n in steps
        ]
        stored = [
            [title, [[texts[it[:1] + it[2:]], it.figure] for it in said]]
            for title, said in passages
        ]
        said = [[printable(t), *rest, [*map(self.places.get, named)]] for t, *rest, named in texts]
        return {"texts": said, "passages": stored, "byStep": own}
