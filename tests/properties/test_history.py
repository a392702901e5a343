"""Incremental answers, time travel, break-when and blame against checking every step from scratch."""

from itertools import pairwise
from random import Random

import pytest

from semdbg_debugger.run_control import Reason
from semdbg_knowledge.watches.notation import findings_of
from tests.support import generators as generate

SEEDS = range(25)


def watch_text(kind, random):
    if kind == "owl":
        return "owl: " + generate.class_expression(random, 3, ("Odd", "Ending", "Sound")).replace(
            "right some", "below some"
        )
    return generate.query_text(random) if kind == "sparql" else "shacl:"


def generated(program, kind, seed):
    random = Random(f"{kind}{seed}")
    shapes = generate.shapes_text(random, recursive=seed % 2) if kind == "shacl" else None
    opened = program(generate.program_text(random), generate.RICH_ONTOLOGY, shapes, include_garbage=True)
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
    opened, watch, random = generated(program, kind, seed)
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
