"""On random heaps that mix all kinds of value, attribute and holder, answers are those of plain Python."""

import gc
import json
import operator
import random
from pathlib import Path

import pytest

import semdbg
from tests.support.commands import semdbg as run
from tests.support.mixed_heaps import KINDS, Item, living_items, random_heap

TESTS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "!=": operator.ne, ">": operator.gt}


@pytest.mark.parametrize("seed", range(3))
def test_classes_and_filters_agree_with_python(seed):
    rng = random.Random(seed)
    gc.freeze()  # so that the collector sees only this heap
    try:
        root = random_heap(rng)
        items = living_items()
    finally:
        gc.unfreeze()
    state = semdbg.lift(root)
    for kind in [Item, *KINDS]:
        found = state.query(f"owl: {kind.__module__}.{kind.__name__}")
        assert sorted(row[0].key for row in found) == [item.key for item in items if isinstance(item, kind)]
    for sign, holds in TESTS.items():
        bound = rng.choice([-1, 0, 0.5, 1])
        expected = [item.key for item in items if holds(item.amount, bound)]
        for ending in ("", "FILTER(RAND() < 2)"):
            query = f"SELECT ?k {{ ?i a :Item ; :key ?k ; :amount ?a FILTER(?a {sign} {bound}) {ending} }}"
            assert sorted(row.k for row in state.query(query)) == expected, query


RECORDED = """\
import json, random, sys
sys.path.insert(0, sys.argv[1])
from tests.support.mixed_heaps import living_items, random_heap
root = random_heap(random.Random(int(sys.argv[2])))
print(json.dumps({item.key: bool(item.amount < 0.5) for item in living_items()}))
"""


@pytest.mark.parametrize("seed", [3])
def test_a_recorded_heap_agrees_with_python(seed, tmp_path):
    (tmp_path / "app.py").write_text(RECORDED)
    query = "SELECT ?k ?low { ?i a :Item ; :key ?k ; :amount ?a BIND(COALESCE(?a < 0.5, false) AS ?low) }"
    done = run("query", "app.py", query, "--format", "json", "--", Path(__file__).parents[2], seed, cwd=tmp_path)
    rows = done.json["results"]["bindings"]
    assert {row["k"]["value"]: row["low"]["value"] == "true" for row in rows} == json.loads(done.err)
