"""Learns likely invariants from a run, and finds the first operation that breaks one."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from semdbg_debugger.run_control import RunControl
from semdbg_debugger.where import parse_where, visit
from semdbg_knowledge.rdf.documents import parse_rdf
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.shacl.inference.drafting import Draft, Inferred
from semdbg_knowledge.shacl.inference.evidence import Evidence
from semdbg_knowledge.shacl.inference.observing import observe
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.excursions import jump, standing_at
from semdbg_knowledge.states.runtime import Operating, Testing
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import findings_of
from semdbg_knowledge.watches.reports import Report, Violation, examine
from semdbg_knowledge.watches.shacl import ShapesWatch

PLACES = ("on-return", "test", "end")
_FREE_OBJECTS = 20_000  # that may be looked at in any run
_STEPS_PER_OBJECT = 50  # for each further one
_MOST_REPORTED = 3  # invariants that one operation has broken


class Learner:
    """Gathers evidence from the states that it is shown. It passes over some, so that its time is linear in the run.

    What a test has shown counts only if that test passes.
    """

    def __init__(self, evaluator: WatchEvaluator, evidence: Evidence | None = None) -> None:
        self.evidence = evidence or Evidence()
        self._evaluator, self._runtime = evaluator, evaluator.runtime
        self._testing = self._runtime if isinstance(self._runtime, Testing) else None
        self._spent = 0
        self._test: tuple[str, str] | None = None  # the one that runs, with the evidence from before it
        self._last_steps: dict[str, int] = {}  # of each test, the last that was shown
        self._lasting: list[Inferred] = []

    @property
    def draft(self) -> Draft:
        self._end_test()
        return Draft(self.evidence, self._evaluator.spec.vocabulary.prefixes)

    def look(self, must: bool = False) -> bool:
        """Tells whether it has looked at the present state."""
        evaluator, runtime = self._evaluator, self._runtime
        test = self._testing.test if self._testing else None
        if runtime and test:
            self._last_steps[test] = runtime.step
        if runtime and not must and self._spent > _FREE_OBJECTS + runtime.step // _STEPS_PER_OBJECT:
            return False
        if test != (self._test and self._test[0]):
            self._end_test()
            self._test = (test, self.evidence.to_json()) if test else None
        with evaluator.answering(evaluator.graph):
            self._spent += observe(self.evidence, evaluator.state, evaluator.budget, self._is_recorded)
        return True

    def _is_recorded(self, cls: Iri) -> bool:
        return cls in self._evaluator.state.schema.recorded

    def _end_test(self) -> None:
        if self._test and self._has_failed(self._test[0]):
            self.evidence = Evidence.from_json(Source(self._test[1]))
        self._test = None

    def _has_failed(self, test: str) -> bool:
        outcome = self._testing.outcomes.get(test) if self._testing else None
        return outcome is not None and outcome.status == "failed"

    def check(self, must: bool = False) -> Report | None:
        """Looks, and reports if this state breaks what had held for long. Tests are judged by `check_failed_tests`."""
        if not self.look(must) or (self._testing and self._testing.has_tests):
            return None
        before, now = self._lasting, self.draft.constraints()
        self._lasting = [each for each in now if each.has_held_long]
        kept = {each[:3] for each in now}
        return self._report([each for each in before if each[:3] not in kept])

    def check_failed_tests(self) -> Iterator[Report]:
        """Checks the end of each failed test against what the others have shown. It stands there as it yields."""
        likely, runtime = [each for each in self.draft.constraints() if each.is_likely], self._runtime
        for test, step in self._last_steps.items():
            if runtime and self._has_failed(test) and step > runtime.first_step:
                with standing_at(runtime, step):
                    yield from filter(None, [self._report(likely)])

    def doubts(self, unseen: Sequence[Diagnostic] = ()) -> list[Diagnostic]:
        """Says so if the check could not have failed. `unseen` warns of an operation that has taken most of the run."""
        has_tests = self._testing is not None and self._testing.has_tests
        if any(each.is_likely if has_tests else each.has_held_long for each in self.draft.constraints()):
            return []
        advice = "it needs more operations, or --record for a library's classes"
        if unseen:
            advice = "it learns only between operations, and one has taken most of the run"
        return [Diagnostic(f"--infer has found nothing that held for long; {advice}", vacuous=True)]

    def _watch(self, constraints: Collection[Inferred]) -> tuple[ShapesWatch, str]:
        spec = self._evaluator.spec
        text = Draft(self.evidence, spec.vocabulary.prefixes).turtle(constraints)
        shapes = ShapesGraph([parse_rdf(Source(text, "<inferred>.ttl"))], spec.ontology, spec.vocabulary)
        return ShapesWatch("the likely invariants", shapes, shapes.roots), text

    def _report(self, candidates: Collection[Inferred]) -> Report | None:
        """On those that the present state breaks. The structural ones tell most, so they come first."""
        evaluator = self._evaluator
        ranked = sorted(
            candidates, key=lambda each: (each.kind in ("kind", "bound", "unshared", "acyclic"), -each.times)
        )
        broken = [each for each in ranked if findings_of(evaluator.bound_watch(self._watch([each])[0], {}))]
        if not broken:
            return None
        watch, text = self._watch(broken[:_MOST_REPORTED])
        report = examine(evaluator, [watch])
        words = "{}; this is only a likely invariant"
        lasting = [each for each in report.violations if not self._is_unfinished(each)]
        report.violations = [replace(each, message=words.format(each.message)) for each in lasting]
        report.inferred = text
        return report if report.violations else None

    def _is_unfinished(self, violation: Violation) -> bool:
        """Whether a thread is still in the middle of the operation that has made it."""
        runtime, since = self._runtime, violation.blame.since
        if since is None or runtime is None or runtime.finished:
            return False
        return isinstance(runtime, Operating) and runtime.is_unfinished(since.step, only_others=True)


def learn_from_history(control: RunControl) -> Draft:
    """What the operations up to the present step have kept true. The program stands there again afterwards."""
    evaluator, runtime = control.evaluator, control.runtime
    learner, present, own = Learner(evaluator), runtime.step, RunControl(evaluator, runtime, lambda warning: None)
    with standing_at(runtime, present):
        jump(runtime, runtime.first_step)
        places = [parse_where(text, own, each_time=True) for text in ("on-return", f"step:{present}")]
        for _ in visit(own, places):
            if runtime.step >= present:
                break
            learner.look()
    if not learner.evidence.states:
        learner.look()
    return learner.draft
