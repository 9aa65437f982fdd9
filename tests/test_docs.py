"""Runs the manual: each page's `sh` and `python` blocks, in order, in an empty folder of its own.

A comment on the line above a block or a table changes what is done with it:

    <!-- not run: REASON -->      skip the block
    <!-- exit status: 3 -->       the block's last command ends with that status
    <!-- file: NAME -->           save the block as that file
    <!-- sheet: BOOK NAME -->     type the table into that sheet of that workbook
    <!-- output -->               the last block that ran printed each of these lines, but for "…"
    <!-- generated: WHAT -->      `make docs` writes the table from the declarations
"""

import io
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from pathlib import Path

import pytest
import xlsxwriter

from docs.reference_tables import regenerated
from tests.cli.running import run

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", ROOT / "benchmarks" / "README.md", *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(
    r"^(?:<!-- (?P<order>[a-z ]+?)(?:: (?P<detail>.+))? -->\n)?"
    r"(?:```(?P<language>\w*)\n(?P<code>(?s:.*?))^```$|(?P<table>(?:\|.*\n)+))",
    re.MULTILINE,
)
ORDERS = (None, "not run", "exit status", "file", "sheet", "output", "generated")
SHELLS = ("sh", "bash", "shell")


class Reader:
    """Does what a page says, in the current folder."""

    def __init__(self):
        self.names, self.books, self.printed = {}, defaultdict(dict), ""

    def follow(self, text):
        for block in BLOCK.finditer(text):
            self.do(**block.groupdict())

    def do(self, order, detail, language, code, table):
        assert order in ORDERS, order
        if order == "not run":
            assert detail, "Say why the block is not run."
        elif order == "file":
            Path(detail).parent.mkdir(parents=True, exist_ok=True)
            Path(detail).write_text(code, encoding="utf-8")
        elif order == "sheet":
            self.type_sheet(*detail.split(), table)
        elif order == "output":
            printed = " ".join(self.printed.split())
            for piece in re.split("[\n…]", code):
                assert " ".join(piece.split()) in printed, self.printed
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, "<the manual>", "exec"), self.names)
            self.printed = stream.getvalue()
        elif language in SHELLS:
            status, self.printed = shell(code)
            assert status == int(detail or 0), f"{code}\n{self.printed}"

    def type_sheet(self, book, name, table):
        header, _, *rows = (line.split("|")[1:-1] for line in table.splitlines())
        self.books[book][name] = [header, *rows]
        with xlsxwriter.Workbook(book) as workbook:
            for title, lines in self.books[book].items():
                sheet = workbook.add_worksheet(title)
                for number, line in enumerate(lines):
                    sheet.write_row(number, 0, map(as_typed, line))


def as_typed(cell):
    with suppress(ValueError):
        return float(cell)
    return cell.strip()


def shell(code):
    """The status and output of a block, which stops at the first command that fails."""
    commands = [shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines()]
    commands = list(filter(None, commands))
    if re.search(r"[|&;<>$`]", code) or any(words[0] != "gaslmp" for words in commands):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        options = {"env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        done = subprocess.run(["bash", "-euo", "pipefail", "-c", code], timeout=300, **options)
        return done.returncode, done.stdout + done.stderr
    # Plain commands run in this process, which saves a second each.
    printed = ""
    for words in commands:
        done = run(*words[1:])
        printed += done.out + done.err
        if done.status:
            return done.status, printed
    return 0, printed


def has_examples(page):
    blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return any(block["language"] in ("python", *SHELLS) for block in blocks)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Reader()


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run(page, reader):
    reader.follow(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "```sh\ngaslmp check missing\ngaslmp example\n```",
        "```sh\nfalse | cat\n```",
        "```python\nassert 1 == 2\n```",
        "```python\nprint(1)\n```\n<!-- output -->\n```text\n2\n```",
        "<!-- exit status: 3 -->\n```sh\ngaslmp example\n```",
        "<!-- not run -->\n```sh\ngaslmp example\n```",
        "<!-- skip -->\n```sh\ngaslmp example\n```",
    ],
)
def test_a_wrong_example_is_caught(text, reader):
    with pytest.raises(AssertionError):
        reader.follow(text)


def test_comments_skip_a_block_save_a_file_and_expect_a_status(reader):
    reader.follow(
        "<!-- not run: it installs -->\n```sh\nfalse\n```\n"
        "<!-- file: a/b.csv -->\n```csv\nid\n```\n"
        "<!-- exit status: 3 -->\n```sh\ncat a/b.csv\nexit 3\n```\n"
    )
    assert reader.printed == "id\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{path}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_reference_tables_are_fresh(page):
    text = page.read_text(encoding="utf-8")
    assert text == regenerated(text), "Run make docs."


def test_the_manual_is_short_and_every_page_is_in_its_contents():
    pages = [page.relative_to(ROOT / "docs") for page in ROOT.glob("docs/**/*.md")]
    read_through = (ROOT / "docs" / page for page in pages if page.parts[0] != "reference")
    assert sum(len(page.read_text("utf-8").split()) for page in read_through) <= 15_000
    listed = re.findall(r"- (\S+\.md)", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert sorted(listed) == sorted(page.as_posix() for page in pages)


def test_a_stale_reference_table_is_written_afresh():
    fresh = regenerated("<!-- generated: case valves -->\n| stale |\n\nProse.\n")
    assert "stale" not in fresh
    assert "| `dp_max` | pressure difference | no limit | yes |" in fresh
    assert fresh.endswith("|\n\nProse.\n")
