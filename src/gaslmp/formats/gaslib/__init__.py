"""GasLib: a network (`.net`), its stations (`.cs`), decisions (`.cdf`) and nominations (`.scn`)."""

from __future__ import annotations

from gaslmp.case import Case
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.gaslib.decisions import read_decisions
from gaslmp.formats.gaslib.document import NO_BEARING, parse
from gaslmp.formats.gaslib.network import add_network
from gaslmp.formats.gaslib.nomination import Nominations
from gaslmp.formats.gaslib.stations import read_stations
from gaslmp.formats.source import File, Source
from gaslmp.support.errors import CaseError, Problem

__all__ = ["Nominations", "read", "recognises"]

UNDECIDED = "Its decisions count only when it is named as an overlay."
UNAPPLIED = "Its nominations count only when named as an overlay."


def recognises(source: Source) -> bool:
    """Beside case tables, GasLib files are only what the tables were converted from."""
    has_tables = any(file.stem.lower() == "nodes" for file in source.with_suffix(".csv"))
    has_gaslib = bool(source.with_suffix(".net", ".scn", ".cs"))
    return (has_gaslib and not has_tables) or _is_only_decisions(source)


def _is_only_decisions(source: Source) -> bool:
    return {file.suffix for file in source.files} == {".cdf"}


def read(source: Source, base: Case | None) -> Case:
    """A folder or zip gives its network, or as an overlay its nomination."""
    if base is not None and source.with_suffix(".scn"):
        return _nomination(source, base)
    if network := _only(source, ".net"):
        return _network(network, source)
    if base is not None and (stations := _only(source, ".cs")):
        return read_stations(stations, base)
    if base is not None and (decisions := _only(source, ".cdf")):
        return read_decisions(decisions, base)
    remedy = "Name the .net file as the case, and give this with --with."
    raise CaseError(Problem("It holds no GasLib network.", remedy, str(source.path)))


def _network(file: File, source: Source) -> Case:
    builder = CaseBuilder(file.label, NO_BEARING)
    network = parse(file, "network", builder)
    stations = _only(source, ".cs")
    add_network(builder, network, has_power=stations is not None)
    _warn_of_other_files(builder, source)
    case = builder.case()
    return case.overlay(read_stations(stations, case)) if stations else case


def _warn_of_other_files(builder: CaseBuilder, source: Source) -> None:
    for file in source.with_suffix(".cdf"):
        builder.warn(UNDECIDED, "To obey them, give this file with --with.", file.label)
    if source.with_suffix(".scn"):
        names = list(Nominations(source, None))
        which = source.path.resolve().name if len(names) == 1 else "its .scn file"
        message = f"{UNAPPLIED} It holds {some(names, 3)}."
        builder.warn(message, f"To name one, give {which} with --with.", str(source.path))
    source.set_aside("*.cdf", "*.scn")


def _nomination(source: Source, base: Case) -> Case:
    source.set_aside("*.net", "*.cs", "*.cdf", "*.scn")  # They count when it is named as the case.
    nominations = Nominations(source, base)
    names = list(nominations)
    if len(names) > 1:
        message = f"It holds {len(names):,} nominations: {some(names, 3)}."
        remedy = "Give one .scn file, or clear them all with `gaslmp study`."
        raise CaseError(Problem(message, remedy, str(source.path)))
    return nominations[names[0]]


def _only(source: Source, suffix: str) -> File | None:
    files = source.with_suffix(suffix)
    if len(files) > 1:
        message = f"It holds {len(files):,} {suffix} files: {some([file.name for file in files])}."
        raise CaseError(Problem(message, "Name one of them.", str(source.path)))
    return files[0] if files else None
