"""A new list, dict or set often has the address of a dead one, and must not be taken for it."""

from contextlib import closing

import pytest

from tests.support.programs import Opened
from tests.support.python_programs import BALLAST, LITTER
from tests.support.pythons import oldest_and_newest

START = """import collections
class Box: pass
shared, box, table = [], Box(), {}
lists, sets = collections.defaultdict(list), collections.defaultdict(set)
"""
# Each makes a container whose only element is its number, while the dead ones held a 9.
STATEMENTS = [
    "lists[0] += [0]",
    "sets[0] |= set(range(1, 2))",
    "_, *box.starred = 1, 2",
    "_, *table['starred'] = 1, 3",
    "(box or box).unpacked, _ = map(list, [range(4, 5), ()])",
    "for box.looped in map(list, [range(5, 6)]): pass",
    "for table[len(table)] in map(set, [range(6, 7)]): pass",
]


@pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)
def test_a_new_container_has_its_own_elements_as_soon_as_it_is_stored(tmp_path, python):
    litter = LITTER.replace("N", "1")
    text = BALLAST + START + "".join(f"{litter}\n{statement}\npass\n" for statement in STATEMENTS)
    (tmp_path / "app.py").write_text(text)
    opened = Opened(tmp_path / "app.py", python=python.path).run()
    with closing(opened.runtime):
        violations = opened.session.blame("owl: rdfs:member some integer[< 8]").violations
        lines = sorted(each.blame.since.place.line for each in violations if each.blame.since)
        assert [text.splitlines()[line - 1] for line in lines] == STATEMENTS
