"""A report as one web page that holds its own styles, scripts and data, and may fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from importlib.resources import files

from gaslmp.report.contents import Report
from gaslmp.report.forms.page import payload
from gaslmp.support.html import render
from gaslmp.support.version import version

_ASSETS = files(__package__) / "assets"
_STYLES = ("page.css", "tables.css", "map.css", "charts.css", "paper.css")
_IMPORT = re.compile(r'^import [^;]* from "\./(\w+\.js)";\n', re.MULTILINE)


def html(report: Report) -> str:
    data, script = payload.of_report(report), f'"use strict";\n{_joined("page.js", set())}'
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # With no "<" in it, no text can close the element that holds the data.
    stored = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = render(
        "page.html", __package__, report=report, data=data, digest=digest, version=version()
    )
    inlined = (
        f'<script type="application/json" id="data">{stored}</script>\n'
        f"<script>{script}</script>\n</body>"
    )
    page = page.replace("</head>", f"<style>\n{''.join(map(_asset, _STYLES))}</style>\n</head>", 1)
    return page.replace("</body>", inlined, 1)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _joined(module: str, done: set[str]) -> str:
    """A module after those that it imports, all in one scope, since a page has no other files."""
    if module in done:
        return ""
    done.add(module)
    source = _asset(module)
    needed = "".join(_joined(name, done) for name in _IMPORT.findall(source))
    return needed + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)
