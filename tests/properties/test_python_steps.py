"""Answers that are kept up line by line equal those of a lift from scratch."""

from collections import Counter
from random import Random

import pytest

from semdbg_debugger.run_control import Reason
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from tests.support.programs import Opened

START = """
import collections
class Cell:
    def __init__(self, key):
        self.key, self.next, self.items, self.table = key, None, [], collections.defaultdict(list)
    def link(self, other):
        old, self.next = self.next, other
        return old
def plainly(*roots):
    seen, pending = {}, list(roots)
    while pending:
        item = pending.pop()
        if isinstance(item, (Cell, list, dict)) and id(item) not in seen:
            seen[id(item)] = item
            inner = vars(item) if isinstance(item, Cell) else item
            pending += inner.values() if isinstance(inner, dict) else inner
    return [item for item in seen.values() if isinstance(item, Cell)]
def main():
    a, b, c = Cell(0), Cell(1), Cell(2)
"""
STATEMENTS = """
    {x}.next = {y}|{x} = {y}|{x} = {y}.next or {y}|{x} = Cell({n})|{x}.key = {n}|{x}.key = {x}.key + 1|{x}.next = None
    {x}.items.append({y})|{x}.items += [Cell({n})]|del {x}.items[:1]|{x}.table[{n}]|{x}.table[{n}] = {y}
    {x}.table.pop({n}, None)|{x}.next = {y}.link({x})|setattr({x}, 'late' + '{n}', {y})|{x}.items.reverse()
"""
WATCHES = [
    "owl: Cell and not (inverse next some Cell)",
    "owl: items some (rdfs:member some (key value 1))",
    "SELECT ?k ?v { ?c dbg:entry [ dbg:key ?k ; dbg:value/:key ?v ] }",
    "SELECT ?x ?y { ?x :late1 ?y }",
    "SELECT ?x { ?f local:a ?x }",
    "shacl:",
]
SHAPES = ":S sh:targetClass :Cell ; sh:property [ sh:path ( :table dbg:entry dbg:key ) ; sh:maxInclusive 1 ] ."


@pytest.mark.parametrize("seed", range(6))
def test_each_step(tmp_path, seed):
    random = Random(seed)
    forms = [form for line in STATEMENTS.split("\n") for form in line.strip().split("|") if form]
    names = (dict(zip("xy", random.choices("abc", k=2), strict=True), n=random.randrange(3)) for _ in range(50))
    lines = [f"    {random.choice(forms).format(**given)}\n" for given in names]
    (tmp_path / "p.py").write_text(START + "".join(lines) + "main()\n")
    (tmp_path / "p.shapes.ttl").write_text(SHAPES)
    opened = Opened(tmp_path / "p.py")
    evaluator, compared = opened.evaluator, 0
    opened.control.breakpoints = [opened.session.break_when([evaluator.parse("owl: key value -1")])]
    while opened.control.resume(1).reason is Reason.STEP:
        fresh = WatchEvaluator(evaluator.spec, evaluator.state, evaluator.settings, opened.runtime)
        for watch in WATCHES:
            assert opened.answer(watch).table.rows == fresh.ask(fresh.parse(watch)).table.rows, watch
        if opened.runtime.site.method == "main" and opened.line > START.count("\n"):
            keys = Counter(row[1] for row in opened.answer("SELECT ?c ?k { ?c :key ?k }").table.rows)
            plain = opened.runtime.evaluate("str(sorted(cell.key for cell in plainly(a, b, c)))", 2)
            assert str(sorted(keys.elements())) == plain
            compared += 1
    assert compared >= 50 and opened.runtime.finished
    opened.runtime.close()
