import os
import subprocess
import sys
from dataclasses import dataclass

from typer.testing import CliRunner

from gaslmp.cli import app


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def words(self):
        """Standard output, however it was padded and wrapped."""
        return " ".join(self.out.split())


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return Run(done.exit_code, done.stdout, done.stderr)


def python(*arguments, **environment):
    """In a process of its own, for what only real streams and a fresh import show."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env=os.environ | environment, timeout=120)
    return Run(done.returncode, done.stdout.decode("latin-1"), done.stderr.decode("latin-1"))
