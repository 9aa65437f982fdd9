"""The part of MATLAB's syntax that case files use: assignments of constants. Nothing is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from gaslmp.formats import limits
from gaslmp.formats.ledger import Entry, Ledger
from gaslmp.support.errors import CaseError, Problem

_STRING = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
_TOKEN = re.compile(rf"""\s*+(?:(%.*)|(\.\.\..*)|({_STRING}|[][{{}};,=]|[^][{{}};,=\s%'"]+|\S))""")
_NAME = re.compile(r"[A-Za-z]\w*(\.\w+)*")
_DECIMAL_COMMA = re.compile(r"(?:^|\s)-?\d+,\d+(?:\s+[^\s,;\]%]|\s*$)")
_CLOSING = {"[": "]", "{": "}"}
_COLUMN_NAMES = "%column_names%"
_END_OF_LINE = "\n"
THE_FILE = "the file"
"""The kind of the ledger's entry for a script's variables."""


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
    struct: str = ""
    """What its variables' names start with, such as `mgc.`."""
    spelling: dict[str, str] = field(default_factory=dict)
    """Each variable's name as the file has it."""

    def variables(self, ledger: Ledger, file: str) -> Entry:
        """Open an entry for those that hold something."""
        filled = (name for name, matrix in self.matrices.items() if matrix.rows)
        entry = ledger.open(THE_FILE, [*self.scalars, *filled], file)
        entry.spelling = self.spelling
        return entry


def parse(text: str, file: str) -> Script:
    """Variables are keyed without the name of their struct: `pipe` for `mgc.pipe`."""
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
                if script.name:
                    raise self._error("A second function starts here.", "Keep one case in a file.")
                script.name = self._function_name()
            elif token.text not in (_END_OF_LINE, ";", ",", "end", "return"):
                self._assignment(token, script)
        return script

    def _function_name(self) -> str:
        words = []
        while (token := self._next()).text not in (_END_OF_LINE, ";"):
            words.append(token.text.partition("(")[0])
        if words.count("=") > 1:
            raise self._error("An assignment stands in the function's line.", "Give it its own.")
        return next((word for word in reversed(words) if word), "")

    def _assignment(self, name: Token, script: Script) -> None:
        if not _NAME.fullmatch(name.text) or self._next().text != "=":
            raise self._not_constant()
        struct, dot, _ = name.text.partition(".")
        script.struct = script.struct or (struct + dot) * bool(dot)
        key = name.text.removeprefix(script.struct)
        if key in script.scalars or key in script.matrices:
            raise self._error(f"{name.text} is assigned twice.", "Keep one of the two.")
        script.spelling[key], value = name.text, self._next()
        if value.text in _CLOSING:
            declared, remark = self._declared, self._remark
            rows = self._rows(value)
            script.matrices[key] = Matrix(name.line, rows, declared, remark)
        else:
            script.scalars[key] = self._cell(value)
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
        opened: list[int] = []
        for number, line in enumerate(text.split("\n"), 1):
            self._line = number
            if line.strip() == "%{":
                opened.append(number)
            elif not opened:
                yield from self._scan_line(line)
            elif line.strip() == "%}":
                opened.pop()
        if opened:
            self._line = opened[0]
            message = "This %{ is never closed, so the rest of the file would be a comment."
            raise self._error(message, "Close it with %} on a line of its own.")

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
