"""Plants a bug in each assignment of the correct tree's insertion, one at a time, and counts what blame finds."""

import re
from collections import Counter
from random import Random

from semdbg_debugger.checking import check_run
from tests.support.programs import SAMPLES, Opened

TREE = SAMPLES / "tree"
TEXT = (TREE / "tree.smol").read_text()
# Sixty keys in this order reach every branch of the insertion.
PUTS = " ".join(f"t.put({key}, 0); breakpoint;" for key in Random(1).sample(range(60), 60))
MAIN = f"main t := new Tree(null); {PUTS} end"
NEIGHBOURS = {"dataL": "dataR", "dataR": "dataL", "childL": "childM", "childM": "childR", "childR": "childM"}
ASSIGNMENT = re.compile(r"([\w.]+) := ([^;]*);")


def planted_bugs():
    """Yields each faulty program as (kind of bug, its line, the text).

    An assignment is left out, or writes null, or names the neighbouring field.
    """
    classes = TEXT[: TEXT.index("\nmain")]
    insertion = [
        (classes.index("insert(pair)"), classes.index("class Tree")),
        (classes.index("put(key"), classes.index("get(key")),
    ]
    for match in (match for start, end in insertion for match in ASSIGNMENT.finditer(classes, start, end)):
        target = match[1]
        target_kind = "field" if "." in target else "variable"
        wrong = [("left out", "skip;"), (target_kind, f"{target} := null;")]
        if field := re.search("|".join(NEIGHBOURS), match[0]):
            wrong.append((target_kind, match[0].replace(field[0], NEIGHBOURS[field[0]], 1)))
        line = classes.count("\n", 0, match.start()) + 1
        for kind, statement in wrong:
            if statement != match[0]:
                yield kind, line, f"{classes[: match.start()]}{statement}{classes[match.end() :]}\n{MAIN}"


def checked(folder, text):
    (folder / "p.smol").write_text(text)
    opened = Opened(
        folder / "p.smol", ontologies=(TREE / "tree.ontology.ttl",), shapes=(TREE / "tree.shapes.ttl",), max_frames=200
    )
    return check_run(opened.control, opened.evaluator.invariants(), ()), opened.runtime.failure


def lines_in(report):
    blames = [violation.blame for violation in report.violations]
    on_stacks = {frame.place.line for blame in blames for frame in blame.since.stack()}
    of_writes = {write.place.line for blame in blames for write in blame.writes}
    return on_stacks | of_writes


def outcome_of(line, report, failure):
    if line in lines_in(report):
        return "named"
    if report.violations:
        return "noticed"
    return "crashed" if failure else "missed"


def test_the_shapes_notice_most_bugs_and_the_report_names_their_lines(tmp_path):
    report, failure = checked(tmp_path, TEXT[: TEXT.index("\nmain")] + MAIN)
    assert (report.violations, failure) == ([], None)
    tally = Counter()
    for kind, line, text in planted_bugs():
        report, failure = checked(tmp_path, text)
        tally[kind, outcome_of(line, report, failure)] += 1
    # These are the figures of docs/blame.md. A statement that is left out, or that writes only a variable, makes no
    # write to the heap, so the report can seldom name it.
    outcomes = ("named", "noticed", "crashed", "missed")
    assert {kind: [tally[kind, outcome] for outcome in outcomes] for kind, _ in tally} == {
        "field": [15, 8, 0, 3],
        "variable": [1, 10, 3, 5],
        "left out": [0, 18, 9, 2],
    }
