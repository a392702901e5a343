"""The one question of docs/notations.md, in each notation."""

import re

import pytest

from tests.support.programs import ROOT, SAMPLES, Opened, line_of

WATCHES = re.findall(r"(?m)^\| \[.*?\| `(.*?)` \|", (ROOT / "docs" / "notations.md").read_text(encoding="utf-8"))
TREE = SAMPLES / "tree" / "faulty_tree.smol"


def test_there_are_seven():
    assert len({watch.split()[0] for watch in WATCHES}) == 7


@pytest.mark.parametrize("watch", WATCHES)
def test_each_names_the_same_object_and_statement(watch):
    opened = Opened(TREE).run()
    report = opened.session.blame(watch)
    found = [(opened.show(each.finding.focus), each.blame.since.place.line) for each in report.violations]
    assert (found, report.warnings) == ([("Node#7", line_of(TREE.read_text(), "this.childM := null"))], [])
