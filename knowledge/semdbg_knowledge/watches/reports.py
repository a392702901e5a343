"""Reports what the watches find in the present state, each finding with its message and its blame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from semdbg_knowledge.engine.answers import Finding, Violations
from semdbg_knowledge.source.errors import Diagnostic, InputError, distinct, incomplete
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.runtime import Outcome
from semdbg_knowledge.states.traces import Tracing
from semdbg_knowledge.watches.blame import Blame, blame
from semdbg_knowledge.watches.diagnosis import Diagnosis, Diagnostician, Patient
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import Condition
from semdbg_knowledge.watches.notation import Bindings, Watch, findings_of

Select = Callable[
    [Watch, Bindings, list[Finding]], list[Finding]
]  # picks those of a watch's findings that are to count


@dataclass(frozen=True)
class Origin:
    """Where a violation was found, in a run with tests or child processes.

    Such a run goes on, so the `headline` and the `lines` keep the violation as it was put into words in that state.
    """

    place: Place | None
    step: int | None
    test: str | None = None
    process: str | None = None  # None is the program's own
    is_inherited: bool = False  # the process had it already when it was forked
    headline: str = ""
    lines: Sequence[str] = ()
    all_lines: Sequence[str] = ()  # for `--verbose`


@dataclass(frozen=True)
class Violation:
    """A finding as the user is told of it: with its message and its cause.

    `message` need not name the focus; `violation_text` in `semdbg_debugger/output/text.py` gives a line that does.
    The statement to blame is at `blame.since.place`. If `blame.since` is None, the only place is the report's.
    """

    finding: Finding
    message: str
    blame: Blame = field(default_factory=Blame)
    origin: Origin | None = None
    diagnosis: Diagnosis = field(default_factory=Diagnosis)


@dataclass
class Report:
    """All that some watches find in one state.

    `place` and `step` say where the program stood; data has neither. `skipped` are the findings about garbage.
    """

    place: Place | None = None
    step: int | None = None
    violations: list[Violation] = field(default_factory=list)
    skipped: set[Finding] = field(default_factory=set)
    warnings: list[Diagnostic] = field(default_factory=list)
    is_interrupted: bool = False  # the run was ended early, so there may be more violations
    has_history: bool = False
    tests: dict[str, Outcome] = field(default_factory=dict)  # of a run of tests, whose violations are of many states
    inferred: str = ""  # the likely invariants that are broken, as Turtle
    processes: int = 0  # the children that were checked too
    is_lenient: bool = False  # an incomplete check may pass

    @property
    def blocking_warnings(self) -> list[Diagnostic]:
        """The warnings that keep the check from passing, since they make it incomplete."""
        return [] if self.is_lenient else incomplete(self.warnings)

    @property
    def conforms(self) -> bool:
        return not (self.violations or self.is_interrupted or self.failed_tests or self.blocking_warnings)

    @property
    def failed_tests(self) -> list[str]:
        return [name for name, outcome in self.tests.items() if outcome.status == "failed"]

    def by_test(self) -> dict[str, list[Violation]]:
        """Each test, with the violations that were found in it."""
        found: dict[str, list[Violation]] = {name: [] for name in self.tests}
        for violation in self.violations:
            if violation.origin and violation.origin.test is not None:
                found.setdefault(violation.origin.test, []).append(violation)
        return found

    @staticmethod
    def of(result: Violations) -> Report:
        return Report(violations=[Violation(*item) for item in result.items])


def is_skipped(evaluator: WatchEvaluator, finding: Finding) -> bool:
    """Whether a finding is left out because it is about garbage, which even a correct program leaves broken."""
    focus = finding.focus
    return focus is not None and not evaluator.settings.include_garbage and evaluator.state.is_garbage(focus)


def examine(evaluator: WatchEvaluator, watches: Sequence[Watch], depth: int | None = None) -> Report:
    """Answers the watches with the variables of the frame at that depth, and blames what they find."""
    return examine_bound(evaluator, [(watch, evaluator.bind(watch, depth)) for watch in watches])


def examine_bound(
    evaluator: WatchEvaluator, watches: Sequence[tuple[Watch, Bindings]], select: Select | None = None
) -> Report:
    """Like `examine`, for watches whose variables have their values already."""
    runtime = evaluator.runtime
    if runtime:
        report = Report(runtime.site.place, runtime.step, has_history=runtime.first_step < runtime.step)
    else:
        report = Report()
    report.is_lenient = evaluator.settings.lenient
    patients: list[Patient] = []
    for watch, bindings in watches:
        bound_watch = evaluator.bound_watch(watch, bindings)
        if isinstance(bound_watch, Condition) and bound_watch.error:
            raise InputError(bound_watch.error.message, bound_watch.error.place)
        findings = []
        for finding in findings_of(bound_watch):
            if is_skipped(evaluator, finding):
                report.skipped.add(finding)
            else:
                findings.append(finding)
        if select and findings:
            findings = select(watch, bindings, findings)
            bound_watch = evaluator.bound_watch(watch, bindings)  # it may have walked through history
        with evaluator.answering(evaluator.graph):
            messages = [bound_watch.message(finding) for finding in findings]
        report.warnings += evaluator.warnings_now(watch, bound_watch)
        blames: dict[Finding, Blame] = {}
        if runtime and findings:
            blames, warnings = blame(evaluator, runtime, watch, bindings, findings)
            report.warnings += warnings
        for finding, message in zip(findings, messages, strict=True):
            report.violations.append(Violation(finding, message, blames.get(finding, Blame())))
        patients += (Patient(watch, bindings, finding, cause) for finding, cause in blames.items())
    if patients and runtime and isinstance(runtime, Tracing):
        diagnoses, warnings = Diagnostician(evaluator, runtime, patients).diagnose()
        report.warnings += warnings
        report.violations = [
            replace(each, diagnosis=diagnoses.get(each.finding, Diagnosis())) for each in report.violations
        ]
    report.warnings = distinct(report.warnings)
    return report
