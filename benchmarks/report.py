"""The size of a result's page, and how smoothly its map pans.

python -m benchmarks.report RESULT.json
"""

from __future__ import annotations

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import gaslmp

# The whole network stays in view, which is the most that the map ever draws.
_PAN = """async (frames) => {
  const times = [];
  for (let frame = 0; frame <= frames; frame++) {
    view.pan(4 * Math.cos(frame / 10), 0);
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
  }
  return times;
}"""


def main(saved: str) -> None:
    result = gaslmp.load(saved)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path, start = Path(folder, "report.html"), time.process_time()
        result.write(path)
        seconds = time.process_time() - start
        print(f"{path.stat().st_size / 1e6:.1f} MB, written in {seconds:.1f} s of processor time")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 950})
        page.goto(path.as_uri())
        median, slow = np.percentile(np.diff(page.evaluate(_PAN, 300)), [50, 95])
        print(f"A frame takes {median:.0f} ms at the median, {slow:.0f} ms at the 95th percentile")


if __name__ == "__main__":
    main(sys.argv[1])
