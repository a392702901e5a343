"""python -m benchmarks.suspects.fitting WORK

Prints the weights for `causes/ranking.py`. They make the right lines as likely as they can be, for the slips in
`WORK/tuning.json` and the bugs in `WORK/bugs.json` that are marked as seen. No other case is looked at.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy

USUAL, PENALTY = 0.3, 0.004  # the weight that a clue has without data, and the price of straying from it
LEAST, ROUNDS = 0.1, 600  # of the weight of a clue, and of gradient descent
MAY_CLEAR = ("return", "raise", "idle", "after")  # no other clue can speak for a line
REAL_BUG = 14  # counts as so many slips


def lines_of(case, evidence):
    """For each line that can be a suspect: whether it is a right one, and the strengths of its clues."""
    return [
        (
            statement.place.file.endswith(case["right_file"]) and statement.place.line in case["right_lines"],
            {name: float(strength) for name, (strength, _) in clues.items()},
        )
        for statement, clues in evidence.clues.items()
    ]


def fit(examples):
    """A log-linear model: a line's chance of being right grows with the exponential of its score."""
    examples = [(weight, lines) for weight, lines in examples if any(is_right for is_right, _ in lines)]
    names = sorted({name for _, lines in examples for _, clues in lines for name in clues})
    rows = [(number, *line) for number, (_, lines) in enumerate(examples) for line in lines]
    owner, right = (numpy.array([row[column] for row in rows]) for column in (0, 1))
    strengths = numpy.array([[clues.get(name, 0) for name in names] for _, _, clues in rows])
    shares = numpy.array([weight for weight, _ in examples]) / sum(weight for weight, _ in examples)
    lowest = numpy.array([-numpy.inf if name in MAY_CLEAR else LEAST for name in names])
    weights, speed = numpy.zeros(len(names)), numpy.zeros(len(names))
    for _ in range(ROUNDS):
        odds = numpy.exp(strengths @ weights)
        wanted, given = (each / numpy.bincount(owner, each)[owner] for each in (odds * right, odds))
        speed = 0.9 * speed + (shares[owner] * (wanted - given)) @ strengths - PENALTY * (weights - USUAL)
        weights = numpy.maximum(weights + 0.3 * speed, lowest)
    return {name: round(float(weight), 1) for name, weight in zip(names, weights, strict=True)}


def print_first_evidence(case):
    """Runs the check in this process, up to its first ranking."""
    from semdbg.cli.main import main
    from semdbg_knowledge.causes.ranking import Evidence
    from semdbg_knowledge.watches import diagnosis

    def ranking(found):
        print(json.dumps(lines_of(case, Evidence(found))), flush=True)
        raise SystemExit

    diagnosis.suspects_of, sys.argv = ranking, ["semdbg", *case["arguments"]]
    main()


def examples_in(work):
    slips, bugs = (json.loads((work / name).read_text()) for name in ("tuning.json", "bugs.json"))
    for case in (*slips, *(bug for bug in bugs if bug["seen"])):
        command = [sys.executable, __file__, "--case", json.dumps(case)]
        done = subprocess.run(command, cwd=case["cwd"], env=os.environ | case["env"], capture_output=True, text=True)
        if done.stdout.startswith("["):
            yield REAL_BUG if "seen" in case else 1, json.loads(done.stdout.partition("\n")[0])


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        print_first_evidence(json.loads(sys.argv[2]))
    else:
        print(json.dumps(fit(list(examples_in(Path(sys.argv[1])))), indent=4))
