"""semdbg as a stranger gets it: from a wheel or a git URL, in a clean environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from semdbg_dap.transport import Transport

ROOT = Path(__file__).parents[1]
CLEAN = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def python(version):
    """On the path, or among pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions").glob(f"{version}.*/bin/python")
    for found in filter(None, [shutil.which(f"python{version}"), *pyenv]):
        if subprocess.run([found, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return found
    return pytest.skip(f"this machine has no Python {version}")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize(("version", "origin"), [("3.11", "git"), ("3.12", "wheel"), ("3.13", "wheel")])
def test_demo_dap_and_lsp(tmp_path, wheel, version, origin):
    run(python(version), "-m", "venv", "env", cwd=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(
        scripts / "pip", "install", "--no-compile", wheel if origin == "wheel" else f"git+{ROOT.as_uri()}", cwd=tmp_path
    )
    semdbg = scripts / "semdbg"
    assert "faulty_tree.smol:71" in run(semdbg, "demo", cwd=tmp_path)
    doctor = run(semdbg, "doctor", cwd=tmp_path)
    assert (f"Python {version}" in doctor, "needs: pip install owlready2" in doctor) == (True, True)
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    assert run(semdbg, "lint", "--strict", "samples", cwd=tmp_path) == ""  # each notation finds its grammar
    assert "profit 7" in run(semdbg, "run", "samples/profit/profit.oop", cwd=tmp_path)
    (tmp_path / "p.py").write_text("held = [[], []]\nbreakpoint()\nprint(held)\n")
    (tmp_path / "p.smol").write_text("class A(n) end main a := new A(1); breakpoint; end")
    assert watched(semdbg, tmp_path / "p.smol", "SELECT ?n { ?a :n ?n }") == "1 row"
    assert watched(semdbg, tmp_path / "p.py", "owl: list") == "3 objects"
    assert "completionProvider" in capabilities(semdbg, tmp_path)


def talking(semdbg, command, cwd):
    return subprocess.Popen([semdbg, command], cwd=cwd, env=CLEAN, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def watched(semdbg, program, watch):
    with talking(semdbg, "dap", program.parent) as process:
        transport = Transport(process.stdout, process.stdin)

        def until(wanted, command=None, **arguments):
            if command:
                transport.send({"type": "request", "command": command, "arguments": arguments})
            for message in iter(transport.receive, None):
                assert message.get("success", True) and message.get("event") != "terminated", message
                if wanted in (message.get("event"), message.get("command")):
                    return message
            raise AssertionError("the adapter has ended")

        until("initialize", "initialize", adapterID="semdbg")
        until("initialized", "launch", program=str(program))
        until("stopped", "configurationDone")
        return until("evaluate", "evaluate", expression=watch, context="watch")["body"]["result"]


def capabilities(semdbg, cwd):
    with talking(semdbg, "lsp", cwd) as process:
        body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}}).encode()
        process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        process.stdin.flush()
        return Transport(process.stdout, process.stdin).receive()["result"]["capabilities"]
