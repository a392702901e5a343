"""python -m benchmarks.suspects.fitting WORK

Prints the weights for `causes/ranking.py`. They make the right lines as likely as they can be, for the slips in
`WORK/tuning.json` and the bugs in `WORK/bugs.json` that are marked as seen. No other case is looked at.
`python -m benchmarks.suspects tuning bugs --work WORK --prepare` writes those lists.

It also prints how each structure fares under weights that were fitted without it. Judge a new clue by that table.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy

from benchmarks.suspects.running import semdbg
from benchmarks.suspects.scoring import SECONDS, SHOWN
from semdbg_knowledge.causes.ranking import Evidence
from semdbg_knowledge.watches import diagnosis

USUAL, PENALTY = 0.5, 0.003  # the weight that a clue has without data, and the price of straying from it
LEAST = 0.1  # of the weight of a clue
MOST = 2.5  # planted slips are far more often what a linter finds than real bugs are, so no clue may decide alone
MAY_CLEAR = ("return", "raise", "idle", "routine")  # no other clue can speak for a line
REAL_BUG = 8  # counts as so many slips
ROUNDS = 400  # of gradient descent


class Example(NamedTuple):
    """A faulty program. Each of its `lines` has whether it is a right one, and the strengths of its clues."""

    structure: str
    is_real: bool
    lines: list[tuple[bool, dict[str, float]]]


def fit(examples):
    """A log-linear model: a line's chance of being right grows with the exponential of its score."""
    examples = [example for example in examples if any(is_right for is_right, _ in example.lines)]
    rows = [(number, *line) for number, example in enumerate(examples) for line in example.lines]
    names = sorted({name for _, _, clues in rows for name in clues})
    owner, right = (numpy.array([row[column] for row in rows]) for column in (0, 1))
    strengths = numpy.array([[clues.get(name, 0) for name in names] for _, _, clues in rows])
    shares = numpy.array([REAL_BUG if example.is_real else 1 for example in examples])
    shares = shares / shares.sum()
    may_clear = numpy.array([name in MAY_CLEAR for name in names])
    lowest, usual = numpy.where(may_clear, -MOST, LEAST), numpy.where(may_clear, 0, USUAL)
    weights, speed = numpy.zeros(len(names)), numpy.zeros(len(names))
    for _ in range(ROUNDS):
        odds = numpy.exp(strengths @ weights)
        wanted, given = (each / numpy.bincount(owner, each)[owner] for each in (odds * right, odds))
        speed = 0.9 * speed + (shares[owner] * (wanted - given)) @ strengths - PENALTY * (weights - usual)
        weights = numpy.clip(weights + 0.5 * speed, lowest, MOST)
    return {name: round(float(weight), 1) for name, weight in zip(names, weights, strict=True)}


def left_out_table(examples):
    """The lines are ranked by their scores alone here, without the report's rules for variety."""
    slips = [example for example in examples if not example.is_real]
    shown = {}  # by structure, for each slip: whether each of the best lines is right
    for structure in dict.fromkeys(example.structure for example in slips):
        weights = fit([example for example in examples if example.structure != structure])
        shown[structure] = [_best(example, weights) for example in slips if example.structure == structure]
    shown["all"] = [best for each in shown.values() for best in each]
    rows = ["| Left out | First | Among five |", "|---|--:|--:|"]
    for structure, lists in shown.items():
        first, among = (sum(any(best[:count]) for best in lists) / len(lists) for count in (1, SHOWN))
        rows.append(f"| {structure} | {first:.0%} | {among:.0%} |")
    return "\n".join(rows)


def _best(example, weights):
    def score(line):
        return sum(weights.get(name, 0) * strength for name, strength in line[1].items())

    return [is_right for is_right, _ in sorted(example.lines, key=score, reverse=True)[:SHOWN]]


def example_of(case):
    """Runs the check up to its first ranking, which prints the evidence instead."""

    def print_evidence(found):
        lines = [
            (
                statement.place.file.endswith(case["right_file"]) and statement.place.line in case["right_lines"],
                {name: float(strength) for name, (strength, _) in clues.items()},
            )
            for statement, clues in Evidence(found).candidates().items()
        ]
        print(json.dumps(lines), flush=True)
        raise SystemExit

    diagnosis.suspects_of = print_evidence
    output = semdbg(case["arguments"], case["cwd"], case["env"], SECONDS) or ""
    lines = json.loads(output.partition("\n")[0]) if output.startswith("[") else []
    return Example(case["structure"], "seen" in case, lines)


def main(work):
    slips, bugs = (json.loads((work / name).read_text()) for name in ("tuning.json", "bugs.json"))
    examples = [example_of(case) for case in (*slips, *(bug for bug in bugs if bug["seen"]))]
    print(json.dumps(fit(examples), indent=4), flush=True)
    print(left_out_table(examples))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
