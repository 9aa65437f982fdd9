"""Ways to write files in other programs' formats, and to look at what is read from them."""

import pytest

from gaslmp.formats import read
from gaslmp.support.errors import CaseError


def write(folder, files):
    """Returns the path of each file."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]


def read_files(folder, files):
    """The first file as the case, and the others as overlays."""
    first, *overlays = write(folder, files)
    return read(first, overlays)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


def rows(case, table):
    """The stated cells of a table, by id."""
    return {row.pop("id"): row for row in case.to_dict().get(table, [])}


def over_time(case, table, id, column):
    """One cell's value in SI at each step."""
    resolved = case.resolve()[table]
    return resolved[column][:, list(resolved.ids).index(id)].tolist()


def refusal(action, *arguments):
    """The one problem that the action raises, which must come with a remedy."""
    with pytest.raises(CaseError) as error:
        action(*arguments)
    (problem,) = error.value.problems
    assert problem.remedy
    return problem


def warned(case, *words):
    return any(all(word in warning for word in words) for warning in case.warnings)
