"""python -m benchmarks.suspects [tuning|unseen|bugs]... [--work FOLDER] [--prepare]

Prints how often the suspects include the faulty line, beside blame alone. The faulty programs are kept in the work
folder, and listed there in `SET.json`, so that a second run only checks them.
"""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.suspects import real_bugs, scoring
from benchmarks.suspects.sampling import sample
from benchmarks.suspects.structures import SETS

NAMES = [*SETS, "bugs"]


def run(name, work, prepare_only):
    if name == "bugs":
        cases = real_bugs.cases(work)
    else:
        samples = {structure.name: sample(structure, work) for structure in SETS[name]}
        cases = [case for noticed, _ in samples.values() for case in noticed]
    (work / f"{name}.json").write_text(json.dumps(cases, indent=1))
    if prepare_only:
        print(f"{name}: {len(cases)} faulty programs")
    elif name == "bugs":
        print(f"## Real bugs\n\n{scoring.bug_table(cases)}\n", flush=True)
    else:
        planted = {structure: counts for structure, (_, counts) in samples.items()}
        print(f"## Planted slips: {name}\n\n{scoring.slip_tables(cases, planted)}\n", flush=True)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sets", nargs="*", help="by default, all three")
    parser.add_argument("--work", type=Path, help="by default, a temporary folder")
    parser.add_argument("--prepare", action="store_true", help="write the lists, and measure nothing")
    options = parser.parse_args()
    for name in options.sets:
        if name not in NAMES:
            parser.error(f"there is no set {name!r}; choose from {', '.join(NAMES)}")
    with tempfile.TemporaryDirectory() as temporary:
        work = (options.work or Path(temporary)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        for name in options.sets or NAMES:
            run(name, work, options.prepare)


if __name__ == "__main__":
    main()
