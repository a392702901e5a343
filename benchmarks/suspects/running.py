"""Installs packages into the work folder, and runs semdbg on a faulty program."""

import contextlib
import importlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile

from semdbg.cli.main import main as semdbg_main

SITE = "site-packages"  # by this name in its path, semdbg tells an installed library from the user's code
_SLOW_IMPORTS = ("semdbg.cli.checking", "semdbg.targets", "semdbg_debugger.checking")


def install(requirement, work, python=sys.executable):
    """The folder into which pip has put a pinned package, with what that depends on."""
    target = work / "packages" / requirement / SITE
    if not target.exists():
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
        subprocess.run([*pip, "--target", target, requirement], check=True)
    return target


def environment(folder):
    """The extra variables with which a program finds the packages in the folder, and runs the same way each time."""
    variables = {"PYTHONHASHSEED": "0", "PYTHONDONTWRITEBYTECODE": "1"}
    if (folder / SITE).exists():
        variables["PYTHONPATH"] = str(folder / SITE)
    return variables


def semdbg(arguments, cwd, env, seconds):
    """What the command prints, or None if it takes too long.

    It runs in a fork of this process, because most of a short check would go to importing semdbg again.
    """
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)
    with tempfile.TemporaryFile("w+") as output:
        process = multiprocessing.get_context("fork").Process(target=_become, args=(arguments, cwd, env, output))
        process.start()
        process.join(seconds)
        finished = not process.is_alive()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # also ends a program that loops forever
        process.join()
        output.seek(0)
        return output.read() if finished else None


def _become(arguments, cwd, env, output):
    os.setsid()
    os.chdir(cwd)
    os.environ.update(env)
    os.dup2(output.fileno(), 1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    sys.argv = ["semdbg", *arguments]
    semdbg_main()


def check(arguments, cwd, env, seconds):
    """The report of `check --format json`, or None if it gives none in time."""
    output = semdbg(arguments, cwd, env, seconds)
    return json.loads(output) if output else None
