"""After every step the recorded state equals one read from scratch, and blame equals a search through all steps.

The reference is a run with `--no-record`, which has no write barrier and reads the whole heap at each stop.
"""

import os
from contextlib import closing
from difflib import unified_diff

import pytest

from semdbg_debugger.run_control import Reason
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import findings_of
from tests.support.programs import Opened
from tests.support.python_programs import canonical, random_program
from tests.support.pythons import oldest_and_newest

SEEDS = range(int(os.environ.get("SEMDBG_SEEDS", 4)))
FIRST = 4  # the step after the ballast has gone
WATCHES = [
    "owl: Cell and key some integer[< 1]",
    "owl: Cell and not (inverse next some Cell)",
    "owl: Cell and items some (dbg:size some integer[> 1])",
    "SELECT ?c ?d { ?c :next ?d . ?d :key ?k . ?c :key ?l FILTER(?k >= ?l) }",
    "SELECT ?c ?v { ?c :table/dbg:entry [ dbg:key ?k ; dbg:value ?v ] }",
    "SELECT ?c ?n { ?c :heap|:marks|:queue ?h . ?h rdfs:member ?n }",
    "shacl:",
]
SHAPES = """:Small sh:targetClass :Cell ;
    sh:or ( [ sh:path :key ; sh:maxInclusive 3 ] [ sh:path :next ; sh:in ( smol:null ) ] ) ;
    sh:property [ sh:path :key ; sh:minInclusive 1 ] , [ sh:path ( :table dbg:entry dbg:key ) ; sh:maxCount 0 ] ,
        [ sh:path :numbers ; sh:property [ sh:path rdfs:member ; sh:maxInclusive 0 ] ] ,
        [ sh:path :items ; sh:node [ sh:path rdfs:member ; sh:not [ sh:class :Cell ] ] ] ."""


def opened(tmp_path, seed, has_litter=False, **settings):
    (tmp_path / "p.py").write_text(random_program(seed, 60, has_litter))
    (tmp_path / "p.shapes.ttl").write_text(SHAPES)
    return Opened(tmp_path / "p.py", **settings)


@pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_recorded_state_is_the_real_one(tmp_path, seed, python):
    seed, has_litter = f"{seed} {python.name}", seed % 2 == 1
    reference = opened(tmp_path, seed, has_litter, no_record=True, python=python.path)
    with closing(reference.runtime):
        real = list(_states(reference).values())
    recorded = opened(tmp_path, seed, has_litter, python=python.path)
    with closing(recorded.runtime):
        assert recorded.run().stop.reason is Reason.END and len(real) > 80
        states = _states(recorded)
        for (step, state), expected in zip(states.items(), real, strict=True):
            assert state == expected, f"step {step}:\n" + "\n".join(unified_diff(expected, state, n=0))
        for step in reversed(states):
            recorded.control.goto(step)
            assert canonical(recorded.runtime) == states[step], f"step {step}"


def _states(program):
    """By step. Where a generator goes on in the middle of a line, only a recorded run has a step."""
    states, stop = {}, program.control.goto(FIRST)
    while stop.reason is Reason.STEP:
        if program.runtime.site.index >= 0 or program.runtime.site.is_return:
            states[stop.step] = canonical(program.runtime)
        stop = program.control.resume(1)
    return states


@pytest.mark.parametrize("seed", SEEDS)
def test_blame_is_what_a_search_through_all_steps_finds(tmp_path, seed):
    program = opened(tmp_path, seed).run()
    evaluator, runtime, blamed = program.evaluator, program.runtime, 0
    with closing(runtime):
        last, holding = runtime.step, {}
        for step in range(FIRST, last + 1):
            program.control.goto(step)
            fresh = WatchEvaluator(evaluator.spec, evaluator.state, evaluator.settings, runtime)
            found = {watch: set(findings_of(fresh.bound_watch(fresh.parse(watch), {}))) for watch in WATCHES}
            holding[step] = found, set(runtime.state.individuals())
        for step in (last, last - 40, last // 2):
            program.control.goto(step)
            for watch in WATCHES:
                for violation in program.session.blame(watch).violations:
                    since = violation.blame.since
                    assert since.step == _start(holding, watch, violation.finding, step), (watch, violation.message)
                    blamed += 1
                assert set(findings_of(evaluator.bound_watch(evaluator.parse(watch), {}))) == holding[step][0][watch]
    assert blamed > 5


@pytest.mark.parametrize("mode", [None, "on-return"])
@pytest.mark.parametrize("watch", ["shacl:", "SELECT * { ?h rdfs:member 1 }", "SELECT * { ?e dbg:key 1 }"])
def test_break_when_passes_over_nothing_that_counts(tmp_path, watch, mode):
    """Running freely, it halts neither at writes to containers that it has not opened, nor at idle returns."""
    program, gains = opened(tmp_path, 0).run(), []
    with closing(program.runtime):
        for steps in (None, 1):
            program.control.goto(FIRST)
            program.control.breakpoints[:] = [program.session.break_when([program.evaluator.parse(watch)], mode)]
            stops = [program.control.resume(steps)]
            while stops[-1].reason is not Reason.END:
                stops.append(program.control.resume(steps))
            gains.append([(stop.step, len(stop.violations)) for stop in stops if stop.violations])
    assert gains[0] == gains[1] and gains[0]


def _start(holding, watch, finding, step):
    """The first of the steps since which the finding has held whenever its objects were in reach."""
    objects = {node for node in (finding.focus, *finding.row) if hasattr(node, "content")}
    for earlier in range(step - 1, FIRST - 1, -1):
        found, present = holding[earlier]
        if finding in found[watch]:
            step = earlier
        elif objects <= present:
            break
    return step
