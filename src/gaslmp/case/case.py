"""The case: a network and its market, as the user stated them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from gaslmp.case import export, linear_series, writing
from gaslmp.case.auxiliary import AuxiliaryTables
from gaslmp.case.changing import changed
from gaslmp.case.former_ids import former_ids, redirected, split_overlay
from gaslmp.case.outages import outages
from gaslmp.case.overlay import overlay
from gaslmp.case.profiled_orders import with_profiles_applied
from gaslmp.case.reading import cells, frames
from gaslmp.case.reading.arguments import parse_step, requested_changes
from gaslmp.case.reading.parsing import parse
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.schema import DECLARED, TABLE_NAMES, TABLES, VARIANTS
from gaslmp.case.series_ids import with_ids_as_in_tables
from gaslmp.case.time_labels import doubts_about_labels, with_start_times
from gaslmp.case.unit_system import UnitSystem, as_stated
from gaslmp.case.validation.planning_names import unmatched_names
from gaslmp.case.validation.resolve import Memo, Resolution, resolve
from gaslmp.elements import ElementTables
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted, suggest
from gaslmp.support.text import counted
from gaslmp.tables.change import Change
from gaslmp.tables.frame_attribute import FrameAttribute
from gaslmp.tables.input import NO_ROWS, CaseInput
from gaslmp.tables.resolved import RESULT_FORMAT, Resolved
from gaslmp.tables.rows import Findings
from gaslmp.tables.series import NO_SERIES
from gaslmp.tables.settings import Settings, gas_basis, resolve_settings

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 5


class Case(ElementTables, AuxiliaryTables):
    """A set of tables. It is immutable: each method that changes something returns a new case.

    Get one from `gaslmp.read` or `Case.from_frames`. Its DataFrames have units in their headers.
    """

    _how_to_change = "use with_values, overlay or from_frames"
    _columns = MappingProxyType({name: TABLES.get(name, {}).values() for name in TABLE_NAMES})

    settings = FrameAttribute("A row for each `setting` below, with its `value` and its `unit`.")
    series = FrameAttribute("The `value` and `unit` of a `table`, `id` and `column`, by `time`.")
    scenarios = FrameAttribute("The `value` and `unit` of a cell, by `scenario`, as in series.")
    contingencies = FrameAttribute("The same by `contingency`: what a dispatch must survive.")
    project_changes = FrameAttribute("The same by `project`: what building it changes.")

    def __init__(
        self, case_input: CaseInput | None = None, memo: Memo | None = None, **tables: object
    ) -> None:
        if tables or not isinstance(case_input, CaseInput):
            raise TypeError("Make a case with Case.from_frames(nodes=...) or gaslmp.read(path).")
        self._input, self._memo = case_input, memo or Memo()
        self._restated: dict[float | None, Case | None] = {}
        self._grouped: dict[str, dict[str, list[Change]]] = {}

    @classmethod
    def from_frames(cls, **tables: Any) -> Case:
        """From DataFrames or lists of dicts, with headers such as `p_min [psia]`.

        `settings` may also be a dict, such as `{"sound_speed [m/s]": 340}`.
        """
        return cls.from_dict(tables)

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> Case:
        """From a list of rows for each table, as `to_dict` gives, with units in the keys."""
        return cls.from_sheets(frames.to_sheets(tables)).validated()

    @classmethod
    def from_sheets(
        cls, sheets: Iterable[Sheet], warnings: Iterable[str] = (), faults: Iterable[Problem] = ()
    ) -> Case:
        """For readers of files. Faults wait for `validated`, so that all are told at once."""
        return cls(parse(sheets, warnings, faults))

    def validated(self) -> Case:
        """This case, or a CaseError with all its problems if any cell could not be read."""
        if not self._input.faults:
            return self
        is_whole = self._input.has_network and len(self._input["nodes"])
        raise CaseError(self.problems() if is_whole else self._input.faults)

    def to_sheets(self) -> list[Sheet]:
        """For writers of files: the tables that have rows."""
        self.validated()
        sheets = (export.to_sheet(self._input, table) for table in TABLE_NAMES)
        return [sheet for sheet in sheets if sheet.rows]

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        """Each table as a list of rows, holding only what JSON can."""
        return frames.plain_tables(self.to_sheets())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save it as `.xlsx`, `.json` or `.geojson`; with no suffix, as a folder of CSV tables."""
        writing.write(self.to_sheets(), self.units, Path(path))

    @property
    def name(self) -> str:
        """The setting `name`, or ""."""
        return self._input.setting("name") or ""

    @cached_property
    def units(self) -> UnitSystem:
        """The units that the case uses, one for each dimension."""
        return as_stated(self._input, gas_basis(self._input["settings"], Findings()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out, assumed or looks odd, though it does not stop a clearing."""
        return self.warnings_at(None)

    def warnings_at(self, step: str | float | timedelta | None) -> tuple[str, ...]:
        """The warnings when it is cleared in steps of that length."""
        found = (
            *doubts_about_labels(self._input),
            *self._resolution_at(step, RESULT_FORMAT).warnings,
        )
        return (*self._input.warnings, *map(Problem.without_folders, found))

    def problems(self, step: str | float | timedelta | None = None) -> tuple[Problem, ...]:
        """Everything that stops the case, or one of its variants, from being cleared."""
        own = self._resolution_at(step, RESULT_FORMAT).errors
        problems = [*own, *unmatched_names(self._input)]
        for table in VARIANTS:
            for name in self._variants(table):
                try:
                    self._resolved_variant(table, name, step)
                except CaseError as error:
                    problems += error.problems
        return tuple(dict.fromkeys(problems))

    def resolve(
        self, step: str | float | timedelta | None = None, *, format_version: int = RESULT_FORMAT
    ) -> Resolved:
        """The case as checked SI arrays. `step` is like `30min`, or in seconds.

        `format_version` is that of a saved result, whose steps and limits follow its own rules.
        Raises CaseError with every problem.
        """
        resolution = self._resolution_at(step, format_version)
        if resolution.errors or resolution.resolved is None:
            raise CaseError(resolution.errors)
        return resolution.resolved

    def overlay(self, other: Case) -> Case:
        """With `other` laid on it: its filled cells replace, and its new ids add rows."""
        if not isinstance(other, Case):
            raise TypeError(
                "An overlay is a Case. Name its table: overlay(Case.from_frames(orders=frame))."
            )
        over, changes = split_overlay(self._input, other._input)
        return Case(changed(overlay(self._input, over), changes), self._memo)

    def with_values(self, table: str, column: str, values: Any, unit: str | None = None) -> Case:
        """With a column changed, for the whole horizon.

        `values` maps ids to values, or is one value for every row; None restores the default.
        Without `unit`, they are in the unit that the column already has. A value such as `"+10%"`
        or `"x1.1"` scales what is there. The ids `bids` and `offers` stand for all of each.
        """
        changes = requested_changes(self._input, table, column, values, unit)
        return self._changed(self._input, changes)

    def with_outages(self, *tables: str, keep_bypass: bool = False) -> Case:
        """With one more contingency for each element of these tables, such as `compressors`.

        With `keep_bypass`, a compressor that has a bypass still passes gas through it.
        """
        stated = self._input.variants.get("contingencies", ())
        changes = {it[:4]: it for it in (*stated, *outages(self.resolve(), tables, keep_bypass))}
        return Case(self._input.with_variants("contingencies", changes.values()), self._memo)

    @property
    def scenario_names(self) -> tuple[str, ...]:
        """The names in the table `scenarios`, in the order in which they first appear."""
        return tuple(self._variants("scenarios"))

    def scenario(self, name: str) -> Case:
        """With that scenario's cells changed, and without the table `scenarios`."""
        key = str(cells.cleaned(name))
        if key not in self.scenario_names:
            remedy = suggest(key, self.scenario_names, otherwise="Add it to the table scenarios.")
            raise CaseError(Problem(f"There is no scenario {quoted(name)}.", remedy))
        return self._variant("scenarios", key)

    def _variant(self, table: str, *names: str) -> Case:
        """With the changes that have these names in that table, in turn, and without the table."""
        case = self._without(table)
        for name in names:
            case = case._changed(case._input, self._variants(table).get(name, []))
        return case

    def _resolved_variant(
        self, table: str, name: str, step: str | float | timedelta | None = None
    ) -> Resolved:
        """Each problem that the case itself does not have is told as the variant's."""
        try:
            return self._variant(table, name).resolve(step)
        except CaseError as error:
            own, place = self._resolution_at(step, RESULT_FORMAT).errors, VARIANTS[table]
            raise CaseError(
                each
                if each in own
                else replace(each, message=f"In {place} {quoted(name)}: {each.message}")
                for each in error.problems
            ) from None

    def _without(self, *tables: str) -> Case:
        stated = self._input
        for name in tables:
            is_long = name in VARIANTS
            stated = stated.with_variants(name, ()) if is_long else stated.with_table(name, NO_ROWS)
        return Case(stated, self._memo)

    def _changed(self, stated: CaseInput, changes: list[Change]) -> Case:
        warnings = list(stated.warnings)
        changes = redirected(stated, changes, warnings)
        return Case(changed(replace(stated, warnings=tuple(warnings)), changes), self._memo)

    def _plain(self, step: float | None) -> Case:
        """The same market, with all that varies in the series, held from times that start steps."""
        step = step if self._input.setting(linear_series.SETTING) else None
        if step not in self._restated:
            plain = with_start_times(with_ids_as_in_tables(self._input))
            try:
                plain = linear_series.with_lines_in_steps(plain, self._input, step)
                plain = with_profiles_applied(plain, self._input)
            except CaseError as error:
                plain = replace(plain, faults=(*plain.faults, *error.problems))
            self._restated[step] = None if plain is self._input else Case(plain, self._memo)
        return self._restated[step] or self

    def _variants(self, table: str) -> dict[str, list[Change]]:
        """The changes in `scenarios`, or in a table like it, by their name."""
        if table not in self._grouped:
            self._grouped[table] = {}
            for change in self._input.variants.get(table, ()):
                self._grouped[table].setdefault(change.key, []).append(change)
        return self._grouped[table]

    @cached_property
    def _resolution(self) -> Resolution:
        return resolve(self._plain(None)._input, None, RESULT_FORMAT, self._memo)

    @memory_explained()
    def _resolution_at(self, step: str | float | timedelta | None, version: int) -> Resolution:
        if step is None and version == RESULT_FORMAT:
            return self._resolution
        seconds = None if step is None else parse_step(step)
        return resolve(self._plain(seconds)._input, seconds, version, self._memo)

    def _settings(self) -> Settings:
        """For readers of overlays. What the case does not yet say of its gas is NaN."""
        with np.errstate(all="ignore"):
            return resolve_settings(
                self._input["settings"], NO_SERIES, None, RESULT_FORMAT, Findings()
            )

    def _ids(self, table: str) -> set[str]:
        return self._input[table].keys.index.keys() | former_ids(self._input, table)

    def _origin(self, table: str, id: str) -> tuple[str, int | None]:
        keys = self._input[table].keys
        file, row = keys.origins[keys.index[id]]
        return file, row

    def _frame(self, table: str) -> pd.DataFrame:
        return frames.to_frame(export.to_sheet(self._input, table))

    def __eq__(self, other: object) -> bool:
        """The same rows with the same values in the same units, wherever they were read from."""
        return self.to_dict() == other.to_dict() if isinstance(other, Case) else NotImplemented

    def __reduce__(self) -> tuple[type[Case], tuple[CaseInput]]:
        return Case, (self._input,)

    def _repr_html_(self) -> str:
        from gaslmp.support.html import excerpt, render

        problems, state = [str(problem) for problem in self.problems()], "Ready to clear"
        if problems:
            state = f"It cannot be cleared as it stands: {counted(len(problems), 'problem')}"
        return render(
            "notebook.html",
            title=self.name or "Case",
            verdict=(state, "."),
            sentences=[*problems[:_MOST_SHOWN], *self.warnings[:_MOST_SHOWN]],
            excerpts=[
                excerpt(sheet.table, len(sheet.rows), sheet.headers, sheet.rows, "{:,.12g}".format)
                for sheet in self.to_sheets()
            ],
        )

    def __repr__(self) -> str:
        counts = {name: len(self._input[name]) for name in DECLARED}
        counts |= {"series": len(self._input.series)}
        counts |= {name: len(self._variants(name)) for name in VARIANTS}
        parts = [f"{name}={count}" for name, count in counts.items() if count]
        return f"Case({', '.join([repr(self.name), *parts] if self.name else parts)})"
