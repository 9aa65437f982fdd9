"""Bytes to text, for files as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.support.text import listed

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAVE_AS_UTF8 = "Save it as UTF-8 ('CSV UTF-8' in Excel)."
_STATE_IT = f"{_SAVE_AS_UTF8} Or state its code page in a first line such as: # encoding: cp1251"
_STATED = re.compile(rb"#\s*encoding\s*[:=]\s*([\w-]{1,30})[^\r\n]*", re.IGNORECASE)
_RUSSIAN_WORD = re.compile(rb"[\xc0-\xdf\xa8]?[\xe0-\xff\xb8]+|[\xc0-\xdf\xa8]+")
_NAME_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,19}")
# Code pages that a few names do not tell apart: Central European from Western, and the rest.
_LIKE_WESTERN = ("cp1250",)
_LIKE_OTHERS = ("gbk", "cp949", "cp932", "big5", "cp1251", "cp1253")


def decode(data: bytes, file: str) -> tuple[str, tuple[str, ...]]:
    """The text with `\\n` for line ends, and a warning if its code page had to be inferred."""
    warnings: tuple[str, ...] = ()
    marked = _marked_encoding(data)
    if not marked and (stated := _STATED.match(data)):
        return _as_stated(data[stated.end() :], stated[1].decode(), file), ()
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked == "utf-8-sig" or (not marked and _is_mostly_utf8(data)):
            line = data.count(b"\n", 0, error.start) + 1
            message = "It is UTF-8, except for a character on this row."
            raise CaseError(Problem(message, "Type that character again.", file, line)) from None
        page = None if marked else _code_page(data)
        if page is None:
            raise CaseError(Problem("Its encoding is unknown.", _STATE_IT, file)) from None
        text = data.decode(page)
        warnings = (_guessed(data, page, file).without_folders(),)
    return _as_lines(text, file), warnings


def _guessed(data: bytes, page: str, file: str) -> Problem:
    """A warning that shows one name as it was read, and as other code pages would have it."""
    found = _NAME_BEYOND_ASCII.search(data)
    name = found[0] if found else b""
    # The name may be cut in the middle of a character.
    reading = name.decode(page, errors="ignore")
    others = {}
    for other in _LIKE_WESTERN if page == "cp1252" else _LIKE_OTHERS:
        with suppress(UnicodeDecodeError):
            text = codecs.getincrementaldecoder(other)().decode(name)
            if text and text != reading and text.isprintable():
                others[other] = f"{quoted(text)} in {other}"
    message = (
        f"It is not UTF-8, so it was read as code page {page}, which is a guess. Check that "
        f"{quoted(reading)} is right."
    )
    if others:
        message += f" It would be {listed(others.values(), most=len(others))}."
    remedy = f"{_SAVE_AS_UTF8} Or give it a first line with the right code page: # encoding: NAME"
    return Problem(message, remedy, file)


def _as_stated(data: bytes, encoding: str, file: str) -> str:
    try:
        return _as_lines(data.decode(encoding), file)
    except (LookupError, UnicodeError):
        message = f"It cannot be read in the encoding {quoted(encoding)}, which it states."
        raise CaseError(Problem(message, _STATE_IT, file, 1)) from None


def _as_lines(text: str, file: str) -> str:
    if "\0" in text:
        raise CaseError(Problem("It is not a text file.", _SAVE_AS_UTF8, file))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data[:1_000_000].decode(errors="replace")
    broken = text.count("\ufffd")
    return 0 < broken <= (len(text) - len(text.encode("ascii", errors="ignore"))) / 2


def _code_page(data: bytes) -> str | None:
    """Western Windows, unless that makes whole words of accents: detection errs on short files."""
    western = data.decode("cp1252", errors="replace")
    runs = "".join("x" if letter > "\x7f" else " " for letter in western[:100_000])
    if "\ufffd" not in western and "xxx" not in runs:
        return "cp1252"
    words = re.findall(rb"[\x80-\xff]+", data[:100_000])
    has_name = any(len(word) > 3 and word[0] < 0xE0 <= word[1] for word in words)
    if has_name and all(map(_RUSSIAN_WORD.fullmatch, words)):
        return "cp1251"
    # Korean and Chinese share their pairs of bytes, but Korean syllables end at this first byte.
    if any(lead > 0xC8 for word in words for lead in word[::2]):
        with suppress(UnicodeDecodeError):
            data.decode("gb2312")
            return "gbk"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best else None
