"""The many ways to write a unit, each reduced to one key."""

from __future__ import annotations

import re
import unicodedata

# Keys have no letter case, so each word takes only prefixes that cannot be mistaken for others.
_PREFIXED = {
    "met(?:re|er)": ("m", "milli centi kilo"),
    "watt": ("w", "kilo mega giga tera"),
    "joule": ("j", "kilo mega giga tera peta"),
    "pascal": ("pa", "hecto kilo mega"),
    "bar": ("bar", "milli"),
    "gram(?:me)?": ("g", "kilo"),
}
_WORDS = {
    "standard cubic met(?:re|er)s?": "sm3",
    "normal cubic met(?:re|er)s?": "nm3",
    "cubic met(?:re|er)s?": "m3",
    "(?:standard )?cubic f(?:ee|oo)t|cf": "scf",
    "pounds? per square inch": "psi",
    "british thermal units?|btus": "btu",
    **{
        f"{prefix}{' ?' * bool(prefix)}{word}s?": prefix[:1] + symbol
        for word, (symbol, prefixes) in _PREFIXED.items()
        for prefix in [*prefixes.split(), ""]
    },
    "micro ?met(?:re|er)s?|microns?|um": "μm",
    "miles?": "mi",
    "inch(?:es)?": "in",
    "f(?:ee|oo)t": "ft",
    "tonnes?|metric tons?": "t",
    "pounds?|lbs|lbm": "lb",
    "(?:brake )?horse ?power|bhp": "hp",
    "therms|thm|th": "therm",
    "de[ck]a ?therms?|dths|dt": "dth",
    "mmbtus": "mmbtu",
    "celsius|centigrade": "c",
    "fahrenheit": "f",
    "kelvins?": "k",
    "degrees?": "deg",
    "radians?": "rad",
    "gauge|gage": "g",
    "abs(?:olute)?": "a",
    "sec(?:ond)?s?": "s",
    "minutes?|mins": "min",
    "hours?|hrs?": "h",
    "days?": "d",
    "weeks?": "wk",
    "years?|yrs?|annum": "y",
}
_SYMBOLS = list(_WORDS.values())
_WORD = re.compile(f"(?<![a-z])(?:{'|'.join(f'({words})' for words in _WORDS)})(?![a-z])")
# Applied in turn, once the spaces are gone.
_ABBREVIATIONS = {
    r"(scf|[bm]cf|m3|ms?cm|dth)([dh])(?![a-z])": r"\1/\2",
    r"(?<![a-z])mms?cm": "msm3",
    r"(?<![a-z])scm": "sm3",
    r"(thousand|1000|1e3)(?=[ns]m3)": "k",
    r"(million|mio\.?|1e6)(?=[ns]m3)": "m",
    r"thousand(?=scf|dth)": "m",
    r"million(?=scf|dth|btu)": "mm",
    r"billionscf|bscf": "bcf",
    r"mmcf": "mmscf",
    r"(?<=[kmgt]w)(h?)(?:therm|th|el|e)(?![a-z])": r"\1",
    r"(?<=/)a$": "y",
    r"(?<=pa)a$|(?<=mbar)a$": "",
}


def unit_key(text: str) -> str:
    """The same for every spelling of a unit: by symbol or word, in any case and spacing."""
    key = unicodedata.normalize("NFKC", text.replace("º", "°").replace("″", '"')).casefold()
    key = " ".join(key.replace("_", " ").split())
    key = _WORD.sub(lambda found: _SYMBOLS[(found.lastindex or 1) - 1], key)
    key = key.replace(" per ", "/").replace('"', "in")
    key = re.sub(r"[\s()^°]|deg|[-·⋅*](?=h)", "", key)
    for short, spelt in _ABBREVIATIONS.items():
        key = re.sub(short, spelt, key)
    return key
