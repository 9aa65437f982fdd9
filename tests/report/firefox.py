"""A headless Firefox, driven by its own protocol, Marionette. Playwright needs a patched build."""

import base64
import json
import shutil
import socket
import subprocess
import time

from tests.needs import lacking

# A port of its own choosing, and no traffic but that with the test.
_PREFERENCES = {"marionette.port": 0, "network.dns.disabled": True, "network.proxy.type": 0}


class Firefox:
    def __init__(self, profile):
        self.program = shutil.which("firefox-esr") or shutil.which("firefox")
        if not self.program:
            lacking("No Firefox on the PATH.")
        self.profile = profile

    def __enter__(self):
        self.profile.mkdir()
        lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _PREFERENCES.items())
        (self.profile / "user.js").write_text("".join(lines))
        command = [self.program, "--headless", "--marionette", "--profile", self.profile]
        self.process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        port, deadline = self.profile / "MarionetteActivePort", time.monotonic() + 120
        while not (port.exists() and port.read_text()):
            assert self.process.poll() is None and time.monotonic() < deadline, (
                "Firefox did not start."
            )
            time.sleep(0.1)
        self.stream = socket.create_connection(("127.0.0.1", int(port.read_text())), 120).makefile(
            "rwb"
        )
        self._receive()
        self.send("WebDriver:NewSession")
        return self

    def __exit__(self, *_):
        self.stream.close()
        self.process.kill()
        self.process.wait()

    def _receive(self):
        return json.loads(
            self.stream.read(int(b"".join(iter(lambda: self.stream.read(1) or b":", b":"))))
        )

    def send(self, command, **parameters):
        message = json.dumps([0, 1, command, parameters]).encode()
        self.stream.write(b"%d:%b" % (len(message), message))
        self.stream.flush()
        *_, error, answer = self._receive()
        assert not error, error
        return answer.get("value")

    def open(self, path):
        self.send("WebDriver:Navigate", url=path.as_uri())

    def evaluate(self, expression):
        return self.send("WebDriver:ExecuteScript", script=f"return {expression}", args=[])

    def type(self, selector, text):
        [id] = self.send("WebDriver:FindElement", using="css selector", value=selector).values()
        self.send("WebDriver:ElementSendKeys", id=id, text=text)

    def pdf(self):
        return base64.b64decode(self.send("WebDriver:Print"))
