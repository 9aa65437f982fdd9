"""What a user reads of a result, however it is wrapped."""

import io

from rich.console import Console

from gaslmp.api.result import tables_of
from gaslmp.report.forms import terminal
from gaslmp.report.of_result import ShownResult


def report_of(result):
    return ShownResult(tables_of(result)).report()


def on_terminal(result, width=200):
    terminal.show(report_of(result), Console(file=(screen := io.StringIO()), width=width))
    return screen.getvalue()


def shown(result):
    return " ".join(on_terminal(result).split())


def explained(result, node, time=None):
    return " ".join(result.explain(node, time).split())
