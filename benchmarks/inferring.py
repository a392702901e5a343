"""python -m benchmarks.inferring [WORK] [STRUCTURE...]

Infers shapes from one run of a correct data structure. Then it counts their alarms on ten other seeds at five times the
size, and the planted slips that they notice: of those that break a hand-written invariant without a crash.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.suspects.running import check, environment, semdbg
from benchmarks.suspects.sampling import sample
from benchmarks.suspects.structures import SETS

NAMES = ("avl", "lru", "pyllist", "pylru", "cachetools")
SEEDS, SCALE, SECONDS = range(101, 111), 5, 60


def alarms(folder, arguments):
    report = check(["check", "driver.py", "--format", "json", *arguments], folder, environment(folder), SECONDS)
    assert report, f"no report in {folder}"
    return bool(report["violations"])


def crashes(folder):
    run = subprocess.run(
        [sys.executable, "-S", "driver.py"], cwd=folder, env=os.environ | environment(folder), capture_output=True
    )
    return run.returncode != 0


def row(structure, work):
    slips = [Path(case["cwd"]) for case in sample(structure, work)[0]]
    correct = work / "slips" / structure.name / "unchanged"
    recorded = ["--record", structure.name] if structure.requirement else []
    shapes = work / f"{structure.name}.ttl"
    shapes.write_text(
        semdbg(["infer", "driver.py", "--at", "on-return", *recorded], correct, environment(correct), SECONDS)
    )
    checking = [*recorded, "--shapes", str(shapes), "--at", "on-return"]
    false = sum(alarms(correct, [*checking, "--", str(seed), str(SCALE)]) for seed in SEEDS)
    quiet = [folder for folder in slips if not crashes(folder)]
    noticed = sum(alarms(folder, checking) for folder in quiet)
    unprompted = "yes" if alarms(correct, [*recorded, "--infer", "--", str(SEEDS[0]), str(SCALE)]) else "no"
    return f"| {structure.name} | {false} of {len(SEEDS)} | {noticed} of {len(quiet)} | {unprompted} |"


def main(work, names):
    print(
        "| Structure | Seeds with an alarm | Slips noticed | `--infer` alarms on the correct run |\n|---|--:|--:|--:|"
    )
    for structure in (each for group in SETS.values() for each in group if each.name in names):
        print(row(structure, work), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary).resolve(), sys.argv[2:] or NAMES)
