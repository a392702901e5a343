"""Reported bugs of published packages, one in each folder under `bugs`.

A folder has a driver that meets the bug, and the invariant that it breaks: `invariant.rq`, or `driver.shapes.ttl`. Its
`case.json` names the report, the version to install, the Python that it needs, and where the fix went. Those places are
model-labelled, from the fix's diff or its description. `seen` marks the bugs on which the ranking was tuned.
"""

import json
import shutil
import sys
from pathlib import Path

from benchmarks.suspects.running import environment, install

BUGS = Path(__file__).parent / "bugs"


def cases(work):
    """Installs each bug's package, and lists the bugs in the same form as the planted slips."""
    found = []
    for file in sorted(BUGS.glob("*/case.json")):
        case = json.loads(file.read_text())
        python = _interpreter(case["python"])
        if python is None:
            print(f"{file.parent.name} is left out: it needs Python {case['python']}.\n", flush=True)
            continue
        site = install(case["requirement"], work, python)
        arguments = ["check", "driver.py", "--python", python, "--record", case["package"]]
        if file.with_name("invariant.rq").exists():
            arguments += ["--never", "@invariant.rq"]
        arguments += ["--at", "on-return", "--format", "json"]
        command = {"cwd": str(file.parent), "env": environment(site.parent), "arguments": arguments}
        answer = {key: case[key] for key in ("right_file", "right_function", "right_lines", "seen")}
        found.append({"structure": file.parent.name, "kind": "real", **command, **answer})
    return found


def _interpreter(version):
    """The path of a Python such as "3.9": this one, one of pyenv's, or one on the PATH."""
    if sys.version.startswith(f"{version}."):
        return sys.executable
    from_pyenv = sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python"))
    return str(from_pyenv[0]) if from_pyenv else shutil.which(f"python{version}")
