"""Draws a seeded sample of the slips in a structure, and keeps those that `check` notices."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from random import Random

from benchmarks.suspects.planting import KINDS, PythonSource, SmolSource
from benchmarks.suspects.running import check, environment, semdbg

NOTICED = 35  # for each structure, if it has that many
SECONDS = 10  # for the check of one slip
_PLAIN_RUN = Path(__file__).with_name("plain_run.py")


def sample(structure, work):
    """The noticed slips, as cases for the list of a set, and the number planted of each kind."""
    home = work / "slips" / structure.name
    saved = home / "sample.json"
    if not saved.exists():
        shutil.rmtree(home, ignore_errors=True)
        saved.write_text(json.dumps(_plant(structure, home, work)))
    return json.loads(saved.read_text())


def _plant(structure, home, work):
    unchanged = home / "unchanged"
    arguments = structure.build(unchanged, work)
    report = check(arguments, unchanged, environment(unchanged), 10 * SECONDS)
    if not report or not report["conforms"]:
        raise SystemExit(f"{structure.name} does not pass unchanged: in {unchanged}, run semdbg {' '.join(arguments)}")
    if structure.main:
        slips, digest = _smol_slips(structure, unchanged), None
    else:
        seen = _plain_run(unchanged, structure.path(unchanged))
        slips, digest = PythonSource(structure.path(unchanged).read_text(), seen).slips(), seen["digest"]

    cases = []
    planted = Counter()
    for number, slip in enumerate(_in_turns(slips, Random(structure.name))):
        if len(cases) == NOTICED:
            break
        planted[slip.kind] += 1
        folder = home / f"{number:03}-{slip.kind}"
        shutil.copytree(unchanged, folder)
        structure.path(folder).write_text(slip.text)
        if _is_noticed(folder, arguments, digest):
            command = {"cwd": str(folder), "env": environment(folder), "arguments": arguments}
            answer = {"right_file": structure.file, "right_lines": slip.right_lines}
            cases.append({"structure": structure.name, "kind": slip.kind, **command, **answer})
        else:
            shutil.rmtree(folder)
    return cases, planted


def _in_turns(slips, rng):
    """The slips in a random order, in which the kinds take turns for as long as they last."""
    distinct = list({slip.text: slip for slip in slips}.values())
    rng.shuffle(distinct)
    by_kind = [[slip for slip in distinct if slip.kind == kind] for kind in KINDS]
    return [slip for turn in itertools.zip_longest(*by_kind) for slip in turn if slip]


def _is_noticed(folder, arguments, unchanged_digest):
    if unchanged_digest:
        seen = _plain_run(folder)
        if seen is None or seen["digest"] == unchanged_digest:
            return False
    report = check(arguments, folder, environment(folder), SECONDS)
    return bool(report and report["violations"])


def _plain_run(folder, *traced):
    """What `plain_run` prints, or None if the program never ends."""
    command = [sys.executable, "-S", _PLAIN_RUN, *traced]
    run = subprocess.run(command, cwd=folder, env=os.environ | environment(folder), capture_output=True, text=True)
    return json.loads(run.stdout.splitlines()[-1]) if run.returncode == 0 else None


def _smol_slips(structure, folder):
    source = SmolSource(structure.path(folder).read_text())
    traced = folder / "traced.smol"
    traced.write_text(source.traced())
    printed = semdbg(["run", traced.name], folder, {}, SECONDS)
    traced.unlink()
    return source.slips({int(offset) for offset in printed.split()})
