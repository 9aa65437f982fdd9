"""GasLib's XML as a tree that knows its line numbers and what has been read of it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString, ExpatError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gaslmp.formats import limits
from gaslmp.formats.builder import number
from gaslmp.formats.source import File
from gaslmp.formats.text import decode
from gaslmp.support.errors import CaseError, Problem, suggest

_METRES = {"m": 1.0, "meter": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
# For each unit that is asked for, GasLib's spellings with the scale and offset that lead to it.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "bar": {"bar": (1.0, 0.0), "barg": (1.0, 1.01325), "Pa": (1e-5, 0.0)},
    "bar difference": {"bar": (1.0, 0.0), "Pa": (1e-5, 0.0)},
    "K": {"K": (1.0, 0.0), "Celsius": (1.0, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)},
    "1000Nm3/h": {
        "1000m_cube_per_hour": (1.0, 0.0),
        "m_cube_per_hour": (1e-3, 0.0),
        "m_cube_per_s": (3.6, 0.0),
    },
    "kg/Nm3": {"kg_per_m_cube": (1.0, 0.0)},
    "MJ/Nm3": {"MJ_per_m_cube": (1.0, 0.0)},
    "kg/kmol": {"kg_per_kmol": (1.0, 0.0)},
    "1/min": {"per_min": (1.0, 0.0)},
    **{
        wanted: {name: (size / sizes[wanted], 0.0) for name, size in sizes.items()}
        for sizes in (_METRES, _KILOWATTS)
        for wanted in sizes
    },
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp)[\w-]+)""", re.I)


@dataclass(slots=True)
class XmlElement:
    tag: str
    """Without its namespace."""
    attributes: dict[str, str]
    file: str
    line: int
    children: list[XmlElement] = field(default_factory=list)
    text: str = ""
    was_read: bool = False

    def error(self, message: str, remedy: str, column: str = "") -> CaseError:
        return CaseError(Problem(message, remedy, self.file, self.line, column or self.tag))

    def __getitem__(self, attribute: str) -> str:
        if value := self.attributes.get(attribute, "").strip():
            return value
        raise self.error(f"<{self.tag}> has no {attribute}.", f'Add {attribute}="…".', attribute)

    def choice(self, attribute: str, choices: tuple[str, ...], default: str = "") -> str:
        if default and attribute not in self.attributes:
            return default
        if (word := self[attribute].lower()) not in choices:
            raise self.error(f"'{word}' is not a {attribute}.", suggest(word, choices), attribute)
        return word

    def flag(self, attribute: str, default: bool | None = None) -> bool:
        """As XML Schema spells one. Without a default, it is required."""
        absent = "" if default is None else str(int(default))
        return self.choice(attribute, ("0", "1", "false", "true"), absent) in ("1", "true")

    def coordinate(self, attribute: str) -> float | None:
        text = self.attributes.get(attribute, "").strip()
        return number(text, self.file, self.line, attribute) if text else None

    def all(self, tag: str) -> list[XmlElement]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.was_read = True
        return found

    def within(self, *tags: str) -> list[XmlElement]:
        """The children of the elements at that path."""
        if not tags:
            return self.children
        return [inner for child in self.all(tags[0]) for inner in child.within(*tags[1:])]

    def find(self, tag: str) -> XmlElement | None:
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].error(f"<{self.tag}> has more than one <{tag}>.", "Keep one.")
        return found[0] if found else None

    def value(self, unit: str = "") -> float:
        """Its `value` in `unit`, which is empty for a pure number."""
        value = number(self["value"], self.file, self.line, self.tag)
        if not unit:
            return value
        # GasLib's own files give some heights with no unit, which are in metres.
        stated = "m" if self.tag == "height" and "unit" not in self.attributes else self["unit"]
        if stated not in _UNITS[unit]:
            remedy = f"Use one of: {', '.join(_UNITS[unit])}."
            raise self.error(f"'{stated}' is not a unit of <{self.tag}>.", remedy)
        scale, offset = _UNITS[unit][stated]
        return value * scale + offset

    def measure(self, tag: str, unit: str = "") -> float | None:
        child = self.find(tag)
        return child.value(unit) if child else None

    def require(self, tag: str, unit: str = "") -> float:
        if (value := self.measure(tag, unit)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>.", "Add it.", tag)
        return value

    def unread(self) -> Iterator[str]:
        return (child.tag for child in self.children if not child.was_read)


def parse(file: File, root_tag: str, warnings: list[str]) -> XmlElement:
    """The file's root element. A warning about its encoding is added to `warnings`."""
    text, notes = _text(file)
    warnings += notes
    root = _Builder(file.label).build(text)
    if root.tag != root_tag:
        remedy = f"A GasLib {file.suffix} file starts with <{root_tag}>. Check the file's name."
        raise root.error(f"It starts with <{root.tag}>.", remedy)
    return root


def _text(file: File) -> tuple[str, tuple[str, ...]]:
    data = file.read_bytes()
    if declared := _DECLARED_ENCODING.match(data):
        with suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode()), ()
    return decode(data, file.label)


class _Builder:
    """Takes events straight from the hardened parser, because ElementTree drops line numbers."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._open = [XmlElement("", {}, file, 0)]
        self._count = 0
        self._expat = DefusedXMLParser(forbid_dtd=True).parser
        self._expat.ordered_attributes = False
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.DefaultHandlerExpand = self._expat.CommentHandler = None

    def build(self, text: str) -> XmlElement:
        try:
            self._expat.Parse(text.lstrip(" \t"), True)
        except DefusedXmlException:
            message = "It has a DOCTYPE, whose entities gaslmp does not expand."
            raise self._error(message, "Remove the DOCTYPE.") from None
        except ExpatError as error:
            message = f"It is not well-formed XML: {ErrorString(error.code)}."
            raise self._error(message, "Mend that line, or download the file again.") from None
        return self._open[0].children[0]

    def _error(self, message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, self._file, self._expat.CurrentLineNumber))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._count += 1
        limits.enforce(self._count, limits.MAX_ROWS, "XML elements", self._file)
        limits.enforce(len(self._open), limits.MAX_NESTING, "levels of nesting", self._file)
        tag = name.rpartition("}")[2]
        element = XmlElement(tag, attributes, self._file, self._expat.CurrentLineNumber)
        self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, name: str) -> None:
        self._open.pop()

    def _characters(self, text: str) -> None:
        if not text.isspace():
            self._open[-1].text += text
