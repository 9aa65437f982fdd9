"""GasLib's XML as a tree that knows its line numbers and what has been read of it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString, ExpatError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gaslmp.formats import limits
from gaslmp.formats.builder import CaseBuilder, number
from gaslmp.formats.ledger import Entry, Ledger
from gaslmp.formats.source import File
from gaslmp.formats.text import decode
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted, suggest
from gaslmp.tables.units import Basis, parse_unit

# The dimension of each unit that a reader asks for. GasLib's cubic metres are normal ones.
_DIMENSIONS = {
    **dict.fromkeys(("m", "km", "mm"), "length"),
    **dict.fromkeys(("kW", "MW"), "power"),
    **{"bar": "pressure", "bar difference": "pressure_difference", "K": "temperature"},
    **{"1000Nm3/h": "flow", "kg/Nm3": "density", "MJ/Nm3": "heating_value"},
}
# Labels, drawing, and what matters only where temperature varies or where a map's shape does.
NO_BEARING = {
    "*": """schemaLocation alias sourceComment geoGK* path heatTransferCoefficient gasCoolerExisting
        gasPreheaterExisting cooledOutputTemperature increasedOutputTemperature
        coefficient-?-heatCapacity""",
    "<scenario>": "id scenarioProbability contractDate meta",
    "<turboCompressor>": "*Measurements eta_ad_isoline_coeff_? efficiencyOfChokeline",
    "<pistonCompressor>": "operatingVolume maximalTorque additionalReductionVolFlow",
    **dict.fromkeys(
        ("<gasTurbine>", "<gasDrivenMotor>", "<steamTurbine>", "<electricMotor>"),
        "*Measurements energy_rate_fun_coeff_? power_fun_coeff_? explicit powerMin",
    ),
    "<configuration>": "confId nrOfSerialStages",
    "<stage>": "stageNr nrOfParallelUnits",
    "<compressor>": "nominalSpeed",
    **dict.fromkeys(("<decision>", "<decisionGroup>"), "fullName"),
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp)[\w-]+)""", re.I)


@dataclass(slots=True)
class XmlElement:
    tag: str
    """Without its namespace."""
    attributes: dict[str, str]
    file: str
    line: int
    ledger: Ledger
    children: list[XmlElement] = field(default_factory=list)
    text: str = ""
    _entry: Entry | None = None

    @property
    def entry(self) -> Entry:
        """It is opened when the element is reached, so one that is not is named only as a whole."""
        if self._entry is None:
            filled = [name.rpartition("}")[2] for name, text in self.attributes.items() if text]
            filled += [*(child.tag for child in self.children), *["text"] * bool(self.text)]
            self._entry = self.ledger.open(f"<{self.tag}>", filled, self.file, self.line)
        return self._entry

    def get(self, attribute: str) -> str:
        self.entry.use(attribute)
        return self.attributes.get(attribute, "").strip()

    def error(self, message: str, remedy: str, column: str = "") -> CaseError:
        return CaseError(Problem(message, remedy, self.file, self.line, column or self.tag))

    def __getitem__(self, attribute: str) -> str:
        if value := self.get(attribute):
            return value
        raise self.error(f"<{self.tag}> has no {attribute}.", f'Add {attribute}="…".', attribute)

    def choice(self, attribute: str, choices: tuple[str, ...], default: str = "") -> str:
        self.entry.use(attribute)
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
        text = self.get(attribute)
        return number(text, self.file, self.line, attribute) if text else None

    def all(self, tag: str) -> list[XmlElement]:
        self.entry.use(tag)
        return [child for child in self.children if child.tag == tag]

    def within(self, *tags: str) -> list[XmlElement]:
        """The children of the elements at that path."""
        if not tags:
            self.entry.unread -= {child.tag for child in self.children}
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
        try:
            return value if stated == unit else _converted(value, stated, unit)
        except Unreadable as error:
            message = f"{quoted(stated)} is not a unit of <{self.tag}>."
            raise self.error(message, error.remedy) from None

    def measure(self, tag: str, unit: str = "") -> float | None:
        child = self.find(tag)
        return child.value(unit) if child else None

    def require(self, tag: str, unit: str = "") -> float:
        if (value := self.measure(tag, unit)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>.", "Add it.", tag)
        return value


def _converted(value: float, stated: str, wanted: str) -> float:
    if wanted not in _DIMENSIONS:
        raise Unreadable("", f"Use {wanted}.")
    dimension, basis = _DIMENSIONS[wanted], Basis(standard_density=1.0)
    own = parse_unit(stated.replace("m_cube", "Nm3"), dimension)
    other = parse_unit(wanted.removesuffix(" difference"), dimension)
    if own.density != other.density:
        raise Unreadable("", f"Use {wanted}.")
    # Fifteen digits, so that a round figure stays round.
    return float(f"{other.from_si(own.to_si(value, basis), basis):.15g}") if own != other else value


def distinct(elements: list[XmlElement]) -> dict[str, XmlElement]:
    """By id."""
    found: dict[str, XmlElement] = {}
    for element in elements:
        if (first := found.setdefault(element["id"], element)) is not element:
            message = f"The <{element.tag}> {quoted(element['id'])} is also in line {first.line}."
            raise element.error(message, "Give each its own id.", "id")
    return found


def parse(file: File, root_tag: str, builder: CaseBuilder) -> XmlElement:
    """The file's root element."""
    data = file.read_bytes()
    declared = _DECLARED_ENCODING.match(data)
    text, notes = decode(data, file.label, declared[1].decode() if declared else "")
    builder.warnings += notes
    root = _Builder(file.label, builder.ledger).build(text)
    if root.tag != root_tag:
        remedy = f"A GasLib {file.suffix} file starts with <{root_tag}>. Check the file's name."
        raise root.error(f"It starts with <{root.tag}>.", remedy)
    return root


class _Builder:
    """Takes events straight from the hardened parser, because ElementTree drops line numbers."""

    def __init__(self, file: str, ledger: Ledger) -> None:
        self._file, self._ledger = file, ledger
        self._open = [XmlElement("", {}, file, 0, ledger)]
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
        line = self._expat.CurrentLineNumber
        element = XmlElement(tag, attributes, self._file, line, self._ledger)
        self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, name: str) -> None:
        self._open.pop()

    def _characters(self, text: str) -> None:
        if not text.isspace():
            self._open[-1].text += text
