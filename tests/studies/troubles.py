"""Scenarios that go wrong inside a worker, and ways to look at a study's folder."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from gaslmp.studies import scenarios

# Enough values for batches of several scenarios, and so for warm starts.
PRICES = [round(1 + step / 50, 2) for step in range(64)]
SWEEP = ("orders", "s1", "price", PRICES)


@dataclass(frozen=True)
class Troubled(scenarios.Scenario):
    inner: scenarios.Scenario
    trouble: str
    marker: Path
    """Once this file exists, the trouble is over."""

    def applied_to(self, case):
        if not self.marker.exists():
            if self.trouble == "raise":
                raise ZeroDivisionError("on purpose")
            if self.trouble == "die once":
                self.marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return self.inner.applied_to(case)

    def swept(self):
        return self.inner.swept()


def make_trouble(monkeypatch, troubles, marker):
    """Has the sweep's scenarios of these names go wrong."""
    swept = scenarios.swept

    def troubled(case, sweep):
        sound = swept(case, sweep)

        def get(name):
            inner = sound.get(name)
            return Troubled(name, inner, troubles[name], marker) if name in troubles else inner

        return scenarios.Scenarios(sound.kind, sound.names, get)

    monkeypatch.setattr(scenarios, "swept", troubled)


def tables(folder):
    files = {file.name: file.read_bytes() for file in Path(folder).glob("*.csv")}
    assert len(files) == 10
    return files


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
