"""A saved result back to SI arrays, taken from the very figures that it publishes."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import fields
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gaslmp.case import Case
from gaslmp.case.contingencies import contingency_states
from gaslmp.case.reading import frames
from gaslmp.case.reading.parsing import parse
from gaslmp.case.unit_system import UnitSystem
from gaslmp.elements import ELEMENTS, keeps_to_step
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.gas_sizes import GasSizes
from gaslmp.result.limit_units import limit_units
from gaslmp.result.measures import Measures
from gaslmp.result.outcome import (
    IN_SUBSTEPS,
    OF_ORDERS,
    Aftermath,
    Attribution,
    Cause,
    Conflict,
    FallingPrice,
    Limit,
    ModeChange,
    Outcome,
    Trace,
)
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.saved_meshes import with_saved_meshes
from gaslmp.result.saved_states import restored_state
from gaslmp.result.saved_trace import is_sound
from gaslmp.result.settlement import COMPONENTS, FLAGS, Settlement
from gaslmp.result.tabulation import Columns, point_order, texts
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.support.json_text import ByColumn
from gaslmp.tables.column import NUMBER, TEXT
from gaslmp.tables.resolved import RESULT_FORMAT, Floats, Indices

STATUSES = ("optimal", "local_optimum", "infeasible", "failed")
_REMEDY = "Use the file as gaslmp wrote it, or clear the case again."
_POINT = ("pipe", "position")
_CAUSE = [each.name for each in fields(Cause)]
_CHECK = {"name": TEXT, "residual": NUMBER, "tolerance": NUMBER, "where": TEXT}
_LIMIT = {each.name: TEXT if each.type == "str" else NUMBER for each in fields(Limit)}
_NUMBER = (int, float, type(None))
_FLAG = (bool, type(None))
_TEXT = (str, type(None))
_KINDS = {float: "a number", str: "text", list: "a list", dict: "an object", bool: "true or false"}


def restore(document: object, file: str) -> ResultTables:
    """With the audit as it was saved. Raises CaseError if the document is not a whole result."""
    remedy = "Make one with: gaslmp clear CASE --out RESULT.json"
    if isinstance(document, dict) and (kind := document.get("kind", "result")) != "result":
        raise CaseError(
            Problem(f"It is of the kind {quoted(kind)}, and not a result.", remedy, file)
        )
    if not isinstance(document, dict) or not {"format_version", "status"} <= document.keys():
        raise CaseError(Problem("It is not a gaslmp result.", remedy, file))
    # An edited figure may overflow on its way to SI; the audit then says so.
    with np.errstate(all="ignore"):
        return _Reader(document, file).results()


class _Reader:
    def __init__(self, document: dict[str, Any], file: str) -> None:
        self.document, self.file = document, file
        self.version = self._version()
        step = self._get("step", _NUMBER)
        self.step = None if step is None else self._number("step")
        tables = self._get("case", (dict,))
        try:
            # A release cleared times that drift by a second as they stood.
            self.case = Case(parse(frames.to_sheets(tables), mends_drift=False)).validated()
            self.resolved = self.case.resolve(self.step, format_version=self.version)
        except CaseError as error:
            self._refuse(f"Its case is damaged: {error.problems[0]}")
        if self.version >= 4:
            refined = with_saved_meshes(self.resolved, self._get("meshes", (list,)))
            self.resolved = refined or self._refuse("Its meshes do not fit its case.")
        self.horizon = self.resolved.horizon
        self.measures = Measures(self._units(), self.horizon.intraday)

    def results(self) -> ResultTables:
        status = self._get("status", (str,))
        if status not in STATUSES:
            self._refuse(f"Its status, {quoted(status)}, is not one of {', '.join(STATUSES)}.")
        totals = (self._number(name) for name in ("welfare", "bound", "gap"))
        welfare, bound, gap = (None if math.isnan(total) else total for total in totals)
        solution = self._solution() if any(map(self._rows, ("nodes", "buses"))) else {}
        notes = self._sentences("notes")
        if self.version >= 4:
            solution["policy"] = self._get("policy", (str, type(None)))
            held = {
                name: self._number(name) for name in ("bound_held", "gap_held", "security_cost")
            }
            solution |= {name: None if math.isnan(each) else each for name, each in held.items()}
            solution["mode_changes"] = tuple(_records(ModeChange, self._table("mode_changes")))
        outcome = Outcome(
            status, welfare, bound, gap, diagnosis=self._diagnosis(), notes=notes, **solution
        )
        if outcome.mixtures:
            outcome = GasSizes(self.resolved, outcome, self.measures.system).in_energy(outcome)
        audit, warnings = self._audit(), self._sentences("warnings")
        return ResultTables(
            self.case, self.resolved, outcome, audit, self.measures, self.step, warnings
        )

    def _sentences(self, name: str) -> tuple[str, ...]:
        return tuple(self._cells(self._get(name, (list,)), TEXT, name))

    def _refuse(self, message: str, row: int | None = None, column: str = "") -> NoReturn:
        raise CaseError(Problem(message, _REMEDY, self.file, row, column)) from None

    def _get(self, path: str, kinds: tuple[type, ...]) -> Any:
        """The value at a path such as `settlement.balance`."""
        parent, _, key = path.rpartition(".")
        holder = self._get(parent, (dict,)) if parent else self.document
        if key not in holder:
            self._refuse(f"It has no {path}.")
        if type(holder[key]) not in kinds:
            kind = next(_KINDS[kind] for kind in kinds if kind in _KINDS)
            self._refuse(f"Its {path} is {quoted(holder[key])}, but must be {kind}.")
        return holder[key]

    def _number(self, path: str) -> float:
        return float(self._cells([self._get(path, _NUMBER)], NUMBER, path)[0])

    def _cells(self, cells: Any, holds: str, table: str, column: str = "") -> NDArray[Any]:
        kinds, kind = (_TEXT, "text") if holds == TEXT else (_NUMBER, "a number")
        if isinstance(cells, np.ndarray) and cells.dtype == float and holds != TEXT:
            return np.where(np.isfinite(cells), cells, np.nan).ravel()
        if not set(map(type, cells)).issubset(kinds):
            row = next(row for row, cell in enumerate(cells) if type(cell) not in kinds)
            self._refuse(f"In {table}, {quoted(cells[row])} must be {kind}.", row + 1, column)
        if holds == TEXT:
            return texts(cell or "" for cell in cells)
        try:
            return np.array(cells, dtype=float)
        except OverflowError:
            self._refuse(f"In {table}, a number is too large.", None, column)

    def _version(self) -> int:
        version = self._number("format_version")
        if version > RESULT_FORMAT:
            message = f"It is in result format {version:g}, from a later release of gaslmp."
            raise CaseError(Problem(message, "Upgrade gaslmp to open it.", self.file))
        if version not in range(1, RESULT_FORMAT + 1):
            self._refuse("Its format_version is not one that gaslmp has written.")
        return int(version)

    def _units(self) -> UnitSystem:
        saved = {name: self._get(f"units.{name}", (str,)) for name in layout.units(self.resolved)}
        units = UnitSystem({**self.case.units.names, **saved}, self.case.units.basis)
        try:
            for dimension in saved:
                units.to_si(1.0, dimension)
        except Unreadable as error:
            self._refuse(f"In units: {error.message}")
        return units

    def _rows(self, path: str) -> Any:
        is_later = path in layout.TABLES and path not in layout.saved_tables(self.version)
        return [] if is_later else self._get(path, (list, ByColumn))

    def _read(self, path: str, holds: layout.Layout) -> Columns:
        rows = self._rows(path)
        if isinstance(rows, ByColumn):
            for lacking in holds.keys() - rows.columns.keys():
                self._refuse(f"In {path}, there is no {lacking}.", None, lacking)
            return {key: self._cells(rows.columns[key], holds[key], path, key) for key in holds}
        for number, row in enumerate(rows, 1):
            if not isinstance(row, dict) or not holds.keys() <= row.keys():
                lacking = next(name for name in holds if type(row) is not dict or name not in row)
                self._refuse(f"In {path}, a row has no {lacking}.", number, lacking)
        return {
            column: self._cells([row[column] for row in rows], holds[column], path, column)
            for column in holds
        }

    def _table(self, name: str) -> Columns:
        """In SI, but for figures in their row's own unit, and with each row's `step`."""
        is_saved = name in layout.saved_tables(self.version)
        holds = layout.columns(
            name, self.horizon.intraday, self.version if is_saved else RESULT_FORMAT
        )
        columns = self._read(name, holds)
        for column, dimension in holds.items():
            if dimension in (*layout.UNITS, *layout.GRID_UNITS, "wobbe"):
                columns[column] = self.measures.restore(columns[column], dimension)
        if "time" not in columns:
            return {**columns, "step": np.zeros(len(next(iter(columns.values()))), dtype=np.intp)}
        starts = [start.isoformat() for start in self.horizon.starts]
        return {**columns, "step": self._find(columns["time"], starts, name, "time")}

    def _find(self, names: NDArray[Any], known: Any, table: str, column: str) -> Indices:
        index = {name: row for row, name in enumerate(known)}
        found = np.array([index.get(name, -1) for name in names], dtype=np.intp)
        if (found < 0).any():
            row = int(found.argmin())
            self._refuse(f"In {table}, {quoted(names[row])} is not in its case.", row + 1, column)
        return found

    def _multipliers(self, name: str, count: int) -> Floats:
        path = f"multipliers.{name}"
        values = self._cells(self._get(path, (list, np.ndarray)), NUMBER, path)
        if len(values) != count:
            self._refuse(f"Its {path} has {len(values)} entries in place of {count}.")
        return values

    def _by_step(self, name: str, columns: Columns, place: Indices, size: int) -> Columns:
        """Rows that each have a step and a place, as arrays of shape (steps, size)."""
        cell = columns["step"] * size + place
        order = np.argsort(cell, kind="stable")
        if not np.array_equal(cell[order], np.arange(self.horizon.steps * size)):
            self._refuse(f"Its table {name} lacks a row, or has one twice.")
        return {
            key: cells[order].reshape(self.horizon.steps, size) for key, cells in columns.items()
        }

    def _solution(self) -> dict[str, Any]:
        tables = {name: self._element(name) for name in ELEMENTS}
        points = self._points() if self.horizon.intraday else {}
        return {
            "tables": tables,
            "points": points,
            "substeps": self._substeps(tables, points),
            "limits": self._limits(),
            "settlement": self._settlement(),
            "bus_attribution": self._attribution("bus_causes", "buses", "bus"),
            "other_welfares": self._other_welfares(),
            "aftermaths": self._aftermaths(),
            "mixtures": self._mixtures(points),
        } | self._causes()

    def _mixtures(self, points: Columns) -> Columns:
        if (gases := (case := self.resolved).gases) is None:
            return {}
        nodes, on_pipes = len(case["nodes"]), int((case["compressors"].links["pipe"] >= 0).sum())
        places = case.in_substeps().horizon.steps, nodes + on_pipes + len(points.get("pipe", ()))

        def read(name: str, *shape: int) -> Floats:
            return self._multipliers(f"mixtures.{name}", math.prod(shape)).reshape(shape)

        found = {name: read(name, *places, len(gases)) for name in ("share", "price")}
        for name, unbounded in (("price_low", -np.inf), ("price_high", np.inf)):
            ends = read(name, self.horizon.steps, nodes, len(gases))
            found[name] = np.where(np.isnan(ends), unbounded, ends)
        if not np.isin(head := read("head", *places), range(-1, places[1])).all():
            self._refuse("Its mixtures do not fit its case.")
        return found | {"head": head.astype(np.intp)}

    def _aftermaths(self) -> tuple[Aftermath, ...]:
        found = []
        for name, case in contingency_states(self.case, self.step).items():
            try:
                saved = self._get("multipliers.contingencies", (dict,))[name]
                is_absent = saved["state"] is None and self.horizon.intraday
                state = None if is_absent else restored_state(saved["state"], case)
                start = range(self.horizon.steps)[saved["start"]]
                found.append(Aftermath(name, case, state, start, int(saved["lasts"])))
            except (LookupError, TypeError, ValueError, AttributeError):
                self._refuse(f"Its state after contingency {quoted(name)} is missing or damaged.")
        return tuple(found)

    def _causes(self) -> dict[str, Any]:
        if "trace" not in self.document:
            causes = self._attribution("causes", "nodes", "node")
            return {"attribution": causes, "falling_prices": self._falling_prices()}
        named = _records(Cause, self._read("trace.causes", dict.fromkeys(_CAUSE, TEXT)))
        parts = {each.name: self._get(f"trace.{each.name}", (dict,)) for each in fields(Trace)[2:]}
        trace = Trace(tuple(named), self._number("trace.usual_price"), **parts)
        if not is_sound(trace, self.resolved):
            self._refuse("Its trace does not fit its case.")
        return {"trace": trace}

    def _element(self, name: str) -> Columns:
        columns, ids = self._table(name), self.resolved[name].ids
        has_law = ELEMENTS[name].has_multiplier and not (name == "pipes" and self.horizon.intraday)
        if has_law and len(ids):
            columns["multiplier"] = self._multipliers(name, len(columns["id"]))
        if name in ("nodes", "buses"):
            columns["reference"] = (
                self._find(columns["reference"], ["", *ids], name, "reference") - 1
            )
            for column, unbounded in (("price_low", -np.inf), ("price_high", np.inf)):
                is_open = np.isnan(columns[column]) & ~np.isnan(columns["price"])
                columns[column] = np.where(is_open, unbounded, columns[column])
        # What an older format could not state is zero. A component is null where the others are.
        for column, holds in layout.columns(name, self.horizon.intraday).items():
            if column not in (*columns, *layout.optional_columns(name)) and holds != TEXT:
                other = "congestion" if name == "buses" else COMPONENTS[0]
                columns[column] = 0.0 * columns[other if column in COMPONENTS else "step"]
        return self._by_step(name, columns, self._find(columns["id"], ids, name, "id"), len(ids))

    def _points(self) -> Columns:
        columns, pipes = self._table("segments"), self.resolved["pipes"]
        if not len(pipes):
            return {}
        columns["pipe"] = self._find(columns["pipe"], pipes.ids, "segments", "pipe")
        columns["multiplier"] = self._multipliers("segments", len(columns["pipe"]))
        pipe = np.sort(columns["pipe"][columns["step"] == 0])
        place = np.resize(point_order(self.resolved, pipe), len(columns["pipe"]))
        points = self._by_step("segments", columns, place, len(pipe))
        if not len(pipe) or any((points[key] != points[key][0]).any() for key in _POINT):
            self._refuse("Its table segments does not list the same points in every step.")
        return points | {key: points[key][0] for key in _POINT}

    def _substeps(self, tables: dict[str, Columns], points: Columns) -> Outcome | None:
        steps, root = self.resolved.in_substeps().horizon.steps, "multipliers.substeps"
        if steps == self.horizon.steps:
            return None

        def finer(name: str, coarse: Columns) -> Columns:
            columns = {}
            for key in (key for key in coarse if key in IN_SUBSTEPS):
                path, rows = f"{root}.{name}.{key}", coarse[key].shape[1]
                cells = self._get(path, (list, np.ndarray)) if rows else []
                holds = TEXT if coarse[key].dtype == object else NUMBER
                if len(cells := self._cells(cells, holds, path)) != steps * rows:
                    self._refuse(f"Its {path} has {len(cells)} entries in place of {steps * rows}.")
                columns[key] = cells.reshape(steps, rows)
            return columns

        network = {name: finer(name, tables[name]) for name in tables if not keeps_to_step(name)}
        if not self.resolved["orders"]["ratable"].all():
            network["orders"] = finer("orders", {key: tables["orders"][key] for key in OF_ORDERS})
        limits = self._read(f"{root}.limits", _LIMIT)
        limits["step"] = np.clip(np.nan_to_num(limits["step"]), 0, steps).astype(np.intp)
        points = {key: points[key] for key in _POINT if points} | finer("segments", points)
        return Outcome("", tables=network, points=points, limits=tuple(_records(Limit, limits)))

    def _of_limits(self, name: str) -> tuple[Columns, Floats]:
        columns = self._table(name)
        named = zip(columns["table"], columns["id"], columns["limit"], strict=True)
        _, origin, size = limit_units(self.resolved, self.measures, named)
        for column in columns.keys() & {"value", "remedy"}:
            columns[column] = columns[column] * size + origin
        return columns, size

    def _limits(self) -> tuple[Limit, ...]:
        columns, size = self._of_limits("limits")
        columns["shadow_price"] = columns["shadow_price"] / size
        share = self._multipliers("limits_at_to_end", len(size))
        columns["at_to_end"] = share * columns["shadow_price"]
        return tuple(_records(Limit, columns))

    def _diagnosis(self) -> tuple[Conflict, ...]:
        columns, size = self._of_limits("diagnosis")
        unsaved = dict.fromkeys(layout.optional_columns("diagnosis"), np.nan * size)
        columns = unsaved | columns | {"shortfall": columns["shortfall"] * size}
        return tuple(_records(Conflict, columns))

    def _settlement(self) -> Settlement:
        lines = {
            name: float(self.measures.restore(np.array(self._number(f"settlement.{name}")), holds))
            for name, holds in layout.settlement(self.version).items()
        }
        flags = {
            flag.name: self._get(f"settlement.{flag.name}", _FLAG)
            for flag in FLAGS
            if flag.since <= self.version
        }
        return Settlement(**flags, **lines)

    def _attribution(self, table: str, places: str, noun: str) -> Attribution:
        columns = self._table(table)
        columns.setdefault("component", texts(["congestion"] * len(columns["step"])))
        index: dict[Cause, int] = {}
        cause = [index.setdefault(row, len(index)) for row in _records(Cause, columns)]
        node = self._find(columns[noun], self.resolved[places].ids, table, noun)
        amounts = {"step": columns["step"], "node": node, "amount": columns["amount"]}
        return Attribution(tuple(index), {**amounts, "cause": np.array(cause, dtype=np.intp)})

    def _falling_prices(self) -> tuple[FallingPrice, ...]:
        columns = self._table("falling_prices")
        self._find(columns["pipe"], self.resolved["pipes"].ids, "falling_prices", "pipe")
        causes: dict[tuple[str, int], list[Cause]] = defaultdict(list)
        rows = zip(columns["pipe"], columns["step"].tolist(), _records(Cause, columns), strict=True)
        for pipe, step, cause in rows:
            causes[pipe, step] += [cause] if cause.table else []
        return tuple(FallingPrice(*key, tuple(found)) for key, found in causes.items())

    def _other_welfares(self) -> tuple[float, ...]:
        if "other_dispatches" not in layout.saved_tables(self.version):
            return ()
        return tuple(self._table("other_dispatches")["welfare"].tolist())

    def _audit(self) -> Audit:
        columns = self._read("audit.checks", _CHECK)
        columns["residual"] = np.where(np.isnan(columns["residual"]), np.inf, columns["residual"])
        return Audit(tuple(_records(Check, columns)))


def _records(kind: Any, columns: Columns) -> list[Any]:
    """One dataclass of that kind for each row."""
    return list(map(kind, *(columns[field.name].tolist() for field in fields(kind))))
