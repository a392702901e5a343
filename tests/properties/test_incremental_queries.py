"""After each change, a query's followed answer equals that of Oxigraph on all triples from scratch."""

import os
from collections import Counter
from random import Random

import pyoxigraph as ox
import pytest

from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.terms import ntriples
from semdbg_knowledge.sparql.incremental import pipeline
from semdbg_knowledge.watches.followed import Followed
from semdbg_knowledge.watches.notation import findings_of
from tests.support.queries import Queries, rewiring_program

SEEDS = range(int(os.environ.get("SEMDBG_SEEDS", 6)))
LENGTH = 30


def stored(text):
    """A term as Oxigraph's store spells it."""
    store = ox.Store()
    store.load(f"<a:a> <a:a> {text} .", ox.RdfFormat.N_TRIPLES)
    return next(str(quad.object) for quad in store)


def from_scratch(store, text, columns):
    answer = store.query(text, prefixes=PREDECLARED)
    if isinstance(answer, ox.QueryBoolean):
        return Counter([()] if answer else [])
    assert {variable.value for variable in answer.variables} == set(columns)
    return Counter(tuple(row[name] and str(row[name]) for name in columns) for row in answer)


def followed(table):
    def spelt(node):
        return None if node is None else stored(ntriples(node)) if hasattr(node, "lexical") else ntriples(node)

    return Counter(tuple(map(spelt, row)) for row in table.rows)


@pytest.mark.parametrize("is_cramped", [False, True], ids=["first plan", "every plan"])
@pytest.mark.parametrize("seed", SEEDS)
def test_followed_answers_equal_those_from_scratch(program, monkeypatch, seed, is_cramped):
    """With a cramped limit, plans fail early, so the planner's other options are taken too."""
    if is_cramped:
        monkeypatch.setattr(pipeline, "FREE_ROWS", 1)
        monkeypatch.setattr("semdbg_knowledge.sparql.incremental.maintained._FIRST_FACTOR", 0)
    opened, queries, random = program(rewiring_program(seed, LENGTH)), Queries(f"{seed} {is_cramped}"), Random(seed)
    evaluator, texts = opened.evaluator, [queries.query() for _ in range(14)]
    step, nonempty = 3, set()
    for _ in range(25):
        step = min(LENGTH + 5, max(3, step + random.choice([1, 1, 1, 1, 2, 6, -1, -4])))
        opened.control.goto(step)
        store = ox.Store()
        lines = (f"{' '.join(map(ntriples, triple))} .\n" for triple in evaluator.state.triples())
        store.load("".join(lines), ox.RdfFormat.N_TRIPLES)
        for text in texts:
            table = evaluator.ask(evaluator.parse(text)).table
            assert followed(table) == from_scratch(store, text, table.columns), f"step {step}: {text}"
            nonempty.update([text] if table.rows else [])
    bound = [evaluator.bound_watch(evaluator.parse(text), {}) for text in texts]
    kept = [each for each in bound if isinstance(each, Followed) and not each.view.whole]
    assert len(kept) >= 8 and len(nonempty) >= 3
    for each in kept:
        assert {finding.row for finding in findings_of(each)} == set(each.view.values)
        for finding in findings_of(each)[:3]:
            each.cells(finding, Footprints(evaluator.graph, 1000))


@pytest.mark.parametrize("seed", SEEDS)
def test_blame_is_what_a_search_through_all_steps_finds(program, seed):
    opened, queries = program(rewiring_program(seed, LENGTH)).run(), Queries(f"{seed} blame")
    evaluator, texts, last = opened.evaluator, [queries.query() for _ in range(8)], opened.runtime.step - 1
    holding = {}
    for step in range(last + 1):
        opened.control.goto(step)
        holding[step] = {text: set(findings_of(evaluator.bound_watch(evaluator.parse(text), {}))) for text in texts}
    blamed = 0
    for text in texts:
        for violation in opened.session.blame(text).violations[:10]:
            absent = [step for step in holding if violation.finding not in holding[step][text]]
            since = violation.blame.since
            assert (since and since.step) == (absent[-1] + 1 if absent else None), text
            blamed += 1
    assert blamed
