"""The part of MATLAB's syntax that case files use: assignments of constants. Nothing is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from gaslmp.formats import limits
from gaslmp.support.errors import CaseError, Problem

_STRING = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
_TOKEN = re.compile(rf"""\s*+(?:(%.*)|(\.\.\..*)|({_STRING}|[][{{}};,=]|[^][{{}};,=\s%'"]+|\S))""")
_NAME = re.compile(r"[A-Za-z]\w*(\.\w+)?")
_DECIMAL_COMMA = re.compile(r"(?:^|\s)-?\d+,\d+(?:\s+[^\s,;\]%]|\s*$)")
_CLOSING = {"[": "]", "{": "}"}
_COLUMN_NAMES = "%column_names%"
_END_OF_LINE = "\n"


@dataclass(frozen=True)
class Token:
    text: str
    line: int

    @property
    def unquoted(self) -> str:
        quote = self.text[0]
        return self.text[1:-1].replace(quote * 2, quote) if quote in "'\"" else self.text


@dataclass(frozen=True)
class Matrix:
    line: int
    rows: list[list[Token]]
    declared: list[str]
    """The names on a `%column_names%` line above it."""
    remark: list[str]
    """The words of the last ordinary comment above it."""


@dataclass
class Script:
    name: str = ""
    scalars: dict[str, Token] = field(default_factory=dict)
    matrices: dict[str, Matrix] = field(default_factory=dict)


def parse(text: str, file: str) -> Script:
    """Variables are keyed by their full names, such as `mgc.pipe`."""
    limits.enforce(text.count("\n"), limits.MAX_ROWS, "lines", file)
    return _Parser(text, file).script()


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._declared: list[str] = []
        self._remark: list[str] = []
        self._tokens = self._scan(text)
        self._line = 1

    def script(self) -> Script:
        script = Script()
        for token in self._tokens:
            if token.text == "function":
                script.name = self._function_name()
            elif token.text not in (_END_OF_LINE, ";", ",", "end", "return"):
                self._assignment(token, script)
        return script

    def _function_name(self) -> str:
        words = []
        while (token := self._next()).text != _END_OF_LINE:
            words.append(token.text.partition("(")[0])
        return next((word for word in reversed(words) if word not in (";", "")), "")

    def _assignment(self, name: Token, script: Script) -> None:
        if not _NAME.fullmatch(name.text) or self._next().text != "=":
            raise self._not_constant()
        if name.text in script.scalars or name.text in script.matrices:
            raise self._error(f"{name.text} is assigned twice.", "Keep one of the two.")
        value = self._next()
        if value.text in _CLOSING:
            declared, remark = self._declared, self._remark
            rows = self._rows(value)
            script.matrices[name.text] = Matrix(name.line, rows, declared, remark)
        else:
            script.scalars[name.text] = self._cell(value)
        if self._next().text not in (";", _END_OF_LINE):
            raise self._not_constant()
        self._declared, self._remark = [], []

    def _rows(self, opening: Token) -> list[list[Token]]:
        rows: list[list[Token]] = [[]]
        for token in self._tokens:
            if token.text == _CLOSING[opening.text]:
                return [row for row in rows if row]
            if token.text == "=":
                break
            if token.text in (";", _END_OF_LINE):
                rows.append([])
            elif token.text != ",":
                rows[-1].append(self._cell(token))
        self._line = opening.line
        raise self._error("This table is never closed.", f"End it with {_CLOSING[opening.text]};")

    def _cell(self, token: Token) -> Token:
        if token.text in ("'", '"'):
            raise self._error("A quotation mark is never closed.", "Close it on the same line.")
        if token.text in ("[", "]", "{", "}", "=", ";", ",", _END_OF_LINE):
            raise self._not_constant()
        return token

    def _next(self) -> Token:
        return next(self._tokens, Token(_END_OF_LINE, self._line))

    def _scan(self, text: str) -> Iterator[Token]:
        block_comments = 0
        for number, line in enumerate(text.split("\n"), 1):
            self._line = number
            if line.strip() == "%{":
                block_comments += 1
            elif block_comments:
                block_comments -= line.strip() == "%}"
            else:
                yield from self._scan_line(line)

    def _scan_line(self, line: str) -> Iterator[Token]:
        if _DECIMAL_COMMA.search(re.split("['\"%]", line, maxsplit=1)[0]):
            raise self._error(
                "In MATLAB, a comma between digits starts a new cell.", "Use a decimal point."
            )
        for comment, continuation, word in _TOKEN.findall(line.rstrip()):
            if continuation:
                return
            if comment:
                self._note(comment)
            else:
                yield Token(word, self._line)
        yield Token(_END_OF_LINE, self._line)

    def _note(self, comment: str) -> None:
        words = comment.lower().removeprefix(_COLUMN_NAMES).strip("%").replace(",", " ").split()
        if comment.lower().startswith(_COLUMN_NAMES):
            self._declared = words
        else:
            self._remark = words

    def _not_constant(self) -> CaseError:
        message = "This is not a plain assignment, and gaslmp runs no MATLAB code."
        return self._error(
            message, "Write the finished values: a number, a text or a table in [ ]."
        )

    def _error(self, message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, self._file, self._line))
