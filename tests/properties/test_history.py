"""Incremental answers, time travel, break-when and blame against checking every step from scratch."""

from itertools import pairwise
from random import Random

import pytest

from semdbg_debugger.run_control import Reason
from semdbg_knowledge.watches.notation import findings_of
from semdbg_smol.lifting import changes, garbage
from semdbg_smol.machine import journal
from tests.support import generators as generate

SEEDS = range(25)


def watch_text(kind, random):
    if kind == "owl":
        return "owl: " + generate.class_expression(random, 3, ("Odd", "Ending", "Sound")).replace(
            "right some", "below some"
        )
    return generate.query_text(random) if kind == "sparql" else "shacl:"


def generated(program, kind, seed, **settings):
    random = Random(f"{kind}{seed}")
    shapes = generate.shapes_text(random, recursive=seed % 2) if kind == "shacl" else None
    opened = program(generate.program_text(random), generate.RICH_ONTOLOGY, shapes, include_garbage=True, **settings)
    return opened, opened.evaluator.parse(watch_text(kind, random)), random


def from_scratch(opened, watch):
    """On a graph that has seen nothing before."""
    graph = opened.evaluator.new_graph()
    graph.sync()
    bound_watch = watch.open(graph, {})
    for part in bound_watch.parts:
        part.view.refresh()
    return set(findings_of(bound_watch))


def every_step(opened, watch):
    states = [from_scratch(opened, watch)]
    while not opened.runtime.finished:
        opened.control.resume(1)
        states.append(from_scratch(opened, watch))
    return states


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["owl", "shacl", "sparql"])
def test_blame_updates_and_break_when_equal_checking_every_step(program, kind, seed):
    compare_with_every_step(*generated(program, kind, seed))


@pytest.mark.parametrize("seed", range(100, 112))
@pytest.mark.parametrize("kind", ["owl", "shacl", "sparql"])
def test_without_garbage_blame_updates_and_break_when_equal_checking_every_step(program, kind, seed):
    opened, watch, random = generated(program, kind, seed, reachable=True)
    compare_with_every_step(opened, watch, random)
    for step in range(opened.runtime.last_step + 1):  # the answers from scratch rest on the same liveness
        opened.control.goto(step)
        assert set(opened.evaluator.state.individuals()) == marked(opened), step


def marked(opened):
    """The objects that the variables lead to, found from scratch."""
    runtime = opened.runtime
    live = [value for depth in range(runtime.depth) for _, value in runtime.variables(depth + 1)]
    for node in live:
        live += {value for _, value in runtime.state.fields(node) if value not in live}
    return set(filter(runtime.state.is_individual, live))


def compare_with_every_step(opened, watch, random):
    states = every_step(opened, watch)
    last = len(states) - 1

    for step in [last, *random.sample(range(last), 6)]:
        opened.control.goto(step)
        assert set(findings_of(opened.evaluator.bound_watch(watch, {}))) == states[step], (watch.text, step)
        before = opened.dump()
        for violation in opened.session.blame(watch.text).violations:
            since = max(
                (earlier + 1 for earlier in range(step) if violation.finding not in states[earlier]), default=None
            )
            assert (violation.blame.since and violation.blame.since.step) == since, (
                watch.text,
                step,
                violation.finding,
            )
        assert opened.dump() == before

    gains = [step for step in range(1, last + 1) if states[step] - states[step - 1]]
    opened.control.goto(0)
    opened.control.breakpoints = [opened.session.break_when([watch])]
    assert list(stops(opened.control.resume)) == gains
    assert list(stops(opened.control.reverse)) == [step for step in reversed(gains) if step < last]


def stops(move):
    while (stop := move()).reason is Reason.BREAKPOINT:
        yield stop.step


def test_the_generated_findings_do_come_and_go(program):
    """Otherwise the test above could not tell walking back from bisection."""
    returning = 0
    for kind in ("owl", "shacl", "sparql"):
        for seed in range(8):
            states = every_step(*generated(program, kind, seed)[:2])
            starts = [[finding in b and finding not in a for a, b in pairwise(states)] for finding in states[-1]]
            returning += any(sum(gains) > 1 for gains in starts)
    assert returning >= 6


@pytest.mark.parametrize("seed", range(10))
def test_break_when_on_return_equals_checking_each_return(program, seed):
    opened, watch, _ = generated(program, "owl", seed)
    states = every_step(opened, watch)
    for mode, methods in (("on-return", None), ("on-return:link", ("Cell.link", "Knot.link"))):
        checks = [0]
        for step in range(1, len(states)):
            opened.control.goto(step)
            method = opened.runtime.returned_from()
            if method in methods if methods else (method or opened.runtime.finished):
                checks.append(step)
        gains = [later for earlier, later in pairwise(checks) if states[later] - states[earlier]]
        opened.control.goto(0)
        opened.control.breakpoints = [opened.session.break_when([watch], mode)]
        assert list(stops(opened.control.resume)) == gains
        assert list(stops(opened.control.reverse)) == [step for step in reversed(gains) if step < len(states) - 1]


@pytest.mark.parametrize("seed", range(15))
def test_any_step_gives_the_dump_that_the_run_had_there(program, seed):
    random = Random(seed)
    opened = program(generate.program_text(random))
    dumps = [opened.dump()]
    while not opened.runtime.finished:
        opened.control.resume(1)
        dumps.append(opened.dump())
    for step in [*reversed(range(len(dumps))), *random.sample(range(len(dumps)), 20)]:
        opened.control.goto(step)
        assert opened.dump() == dumps[step], step


@pytest.mark.parametrize("seed", range(15))
def test_answers_stay_right_when_edits_drop_the_future(program, seed):
    opened, watch, random = generated(program, ["owl", "shacl", "sparql"][seed % 3], seed)
    for _ in range(5):
        opened.run()
        assert set(findings_of(opened.evaluator.bound_watch(watch, {}))) == from_scratch(opened, watch)
        opened.control.goto(random.randrange(4, opened.runtime.step))
        opened.session.evaluate("a.left := new Twig(b, null, 3); b.key := 2;", depth=1, effects=True)
        assert opened.runtime.last_step == opened.runtime.step
        if random.random() < 0.5:
            assert set(findings_of(opened.evaluator.bound_watch(watch, {}))) == from_scratch(opened, watch)


@pytest.mark.parametrize("seed", range(15))
def test_garbage_kept_up_from_step_to_step_equals_marking_afresh(program, seed):
    random = Random(seed)
    opened = program(generate.program_text(random, 40))
    state, last = opened.evaluator.state, opened.run().runtime.step
    for step in [*range(last + 1), *random.sample(range(last), 30)]:
        opened.control.goto(step)
        live = [value for depth in range(opened.runtime.depth) for _, value in opened.runtime.variables(depth + 1)]
        for node in live:
            live += [value for _, value in state.fields(node) if value not in live]
        for node in random.sample(objects := list(state.individuals()), min(2, len(objects))):
            assert state.is_garbage(node) == (node not in live), (step, node)


@pytest.fixture
def in_bulk(monkeypatch):
    """Makes short programs take the paths that are meant for long stretches of the log."""
    monkeypatch.setattr(changes, "_FEW_ENTRIES", 8)
    monkeypatch.setattr(garbage, "_FEW_CHANGES", 2)
    monkeypatch.setattr(journal, "_FEW_WRITES", 1)
    monkeypatch.setattr(journal, "_CHUNK", 3)


@pytest.mark.parametrize("seed", range(200, 215))
@pytest.mark.parametrize("kind", ["owl", "shacl"])
def test_the_paths_for_long_logs_equal_checking_every_step(program, in_bulk, kind, seed):
    compare_with_every_step(*generated(program, kind, seed, reachable=seed % 3 == 0))


@pytest.mark.parametrize("seed", range(20))
def test_garbage_stays_right_through_jumps_and_edits(program, in_bulk, seed):
    random = Random(seed)
    opened = program(generate.program_text(random, 60), reachable=True)
    edits = ["a := new Twig(b, null, 3);", "b.left := null; c := b;", "c.right := new Cell(a, a, 1);"]
    for _ in range(60):
        opened.control.goto(max(4, opened.runtime.step + random.choice([-40, -3, -1, 1, 1, 2, 5, 50])))
        if random.random() < 0.15:
            opened.session.evaluate(random.choice(edits), depth=1, effects=True)
        cells = {node for node in marked(opened) if node.cls}
        assert {row[0] for row in opened.answer("owl: key some integer").table.rows} == cells


@pytest.mark.parametrize("seed", range(40))
def test_blame_that_passes_over_tested_values_equals_checking_every_step(program, seed):
    random = Random(seed)
    fields = [f"{name}.{field}" for name in "ab" for field in "nm"]
    writes = " ".join(f"{random.choice(fields)} := {random.randrange(10)};" for _ in range(60))
    opened = program(f"class A(n, m, to) end main a := new A(0, 0, null); b := new A(0, 0, a); a.to := b; {writes} end")

    def test():
        bound = f"integer[{random.choice(['>', '<'])} {random.randrange(1, 9)}]"
        return random.choice([f"n some {bound}", f"m only {bound}", f"to some (n some {bound})", "not n value 3"])

    # An inverse reads the field's values themselves, and then no write to it may be passed over.
    other = random.choice([test(), test(), "n some (inverse m some A)"])
    watch = opened.evaluator.parse(f"owl: A and ({test()} {random.choice(['and', 'or'])} {other})")
    compare_with_every_step(opened, watch, random)


@pytest.mark.parametrize("seed", range(15))
def test_the_write_index_equals_the_list_of_writes_even_after_an_edit(program, seed):
    random = Random(seed)
    opened = program(generate.program_text(random, 60)).run()
    runtime = opened.runtime
    opened.control.goto(random.randrange(runtime.step // 2, runtime.step))
    since, later = sorted(random.sample(range(1, runtime.step), 2))
    subjects = set(random.sample(runtime.heap, 5))
    writes, index = runtime.writes(since, subjects), runtime.write_index(since, subjects)
    opened.control.goto(4)
    opened.session.evaluate("a.key := 7;", depth=1, effects=True)
    opened.run()

    positions = sorted(position for own in index.positions.values() for position in own)
    assert list(map(index.write_at, positions)) == writes
    for cell, own in index.positions.items():
        assert list(map(index.write_at, own)) == [write for write in writes if (write.subject, write.predicate) == cell]
    from_later = [index.write_at(position) for position in positions if position >= index.position_of(later)]
    assert from_later == [write for write in writes if write.step >= later]
