"""Runs the real command."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass

SEMDBG = [sys.executable, "-m", "semdbg"]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def semdbg(*arguments, cwd=None, stdin="", env=None):
    done = subprocess.run(
        [*SEMDBG, *map(str, arguments)],
        cwd=cwd,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        env={**os.environ, **(env or {})},
    )
    assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
    return Outcome(done.returncode, done.stdout, done.stderr)
