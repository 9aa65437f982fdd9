"""Draws the manual's pictures by running its gallery: `make docs`."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import gaslmp

DOCS = Path(__file__).resolve().parent


def draw_gallery() -> None:
    blocks = re.findall(
        r"```python\n(.*?)```", (DOCS / "how-to/gallery.md").read_text("utf-8"), re.DOTALL
    )
    exec("\n".join(blocks), {})


def photograph_page() -> None:
    """Only where there is a browser. Otherwise the picture stays as it is."""
    if not (program := shutil.which("chromium")):
        return
    from playwright.sync_api import sync_playwright

    gaslmp.clear(gaslmp.read("example:evening-peak")).write(path := Path("page.html").resolve())
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_context(
            offline=True, viewport={"width": 1320, "height": 1000}
        ).new_page()
        page.goto(path.as_uri())
        box = page.locator(".map").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1320, "height": box["y"] + box["height"] + 8}
        page.screenshot(path="report.png", clip=clip, full_page=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        draw_gallery()
        photograph_page()
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")
