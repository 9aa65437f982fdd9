import os
import shutil

import pytest

from tests.needs import lacking

# Chromium would otherwise call home as it starts.
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("GASLMP_BROWSER", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        lacking("No Chromium on the PATH: install it, or set GASLMP_BROWSER to its path.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result or a file. The test fails if the page logs or requests anything."""
    context, faults = browser.new_context(offline=True), []

    def opened(source, width=1280):
        path = source
        if not isinstance(source, os.PathLike):
            source.write(path := tmp_path / "report.html")
        page, own = context.new_page(), (path.as_uri(), "data:")
        page.set_viewport_size({"width": width, "height": 1000})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda it: it.url.startswith(own) or faults.append(it.url))
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert not faults
