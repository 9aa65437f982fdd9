"""What a user reads of a result, however it is wrapped."""

import io

from rich.console import Console

from gaslmp.api.result import tables_of
from gaslmp.report import terminal


def shown(result):
    terminal.show(tables_of(result), Console(file=(screen := io.StringIO()), width=200))
    return " ".join(screen.getvalue().split())


def explained(result, node, time=None):
    return " ".join(result.explain(node, time).split())
