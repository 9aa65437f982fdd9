"""Bytes to text, for files as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import io
import re
from contextlib import suppress

import chardet

from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.support.text import listed

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# With cp1250 among these, Western files that hold Nm³ or µm would be taken for it.
_CODE_PAGES = ("cp1252", "cp1251", "cp1253", "gb18030", "cp949", "cp932", "big5hkscs")
_SAVE_AS_UTF8 = "Save it as UTF-8 ('CSV UTF-8' in Excel)."
_STATE_IT = f"{_SAVE_AS_UTF8} Or state its code page in a first line such as: # encoding: cp1251"
_STATED = re.compile(rb"#\s*encoding\s*[:=]\s*([\w-]{1,30})[^\r\n]*", re.IGNORECASE)
_NAME_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,19}")
# Code pages that a few names do not tell apart: Central European from Western, and the rest.
_LIKE_WESTERN = ("cp1250",)
_LIKE_OTHERS = ("gbk", "cp949", "cp932", "big5", "cp1251", "cp1253")


def decode(data: bytes, file: str, stated: str = "") -> tuple[str, tuple[str, ...]]:
    """The text with `\\n` for line ends, and a warning if its code page had to be inferred."""
    if first_line := _STATED.match(data):
        data, stated = data[first_line.end() :], first_line[1].decode()
    encoding = (
        stated
        or chardet.detect(
            data,
            max_bytes=len(data) + 1,
            include_encodings=(*_UNICODE, *_CODE_PAGES),
            compat_names=False,
        )["encoding"]
    )
    if encoding is None:
        raise CaseError(Problem("It is not a text file.", _SAVE_AS_UTF8, file))
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding).read()
    except (LookupError, UnicodeError):
        message = f"It cannot be read in the encoding {quoted(encoding)}."
        raise CaseError(Problem(message, _STATE_IT, file)) from None
    is_sure = stated or encoding in _UNICODE
    # DOS ends a file with Ctrl-Z.
    return text.rstrip("\x1a"), () if is_sure else (
        _guessed(data, encoding, file).without_folders(),
    )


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
