"""Checks one process, at each place that `--at` names."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.output.report_text import violation_lines
from semdbg_debugger.output.text import violation_text
from semdbg_debugger.run_control import RunControl
from semdbg_debugger.where import Where, parse_where, unseen_operations, visit
from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.source.errors import CancelledError, Code, Diagnostic, InputError
from semdbg_knowledge.states.runtime import Child, Spawning, Testing
from semdbg_knowledge.watches.blame import blame
from semdbg_knowledge.watches.expression import Condition
from semdbg_knowledge.watches.notation import Bindings, Watch
from semdbg_knowledge.watches.reports import Origin, Report, Violation, examine, examine_bound

if TYPE_CHECKING:
    from semdbg_debugger.learning import Learner

_DEFAULT_PLACES = ("breakpoint", "test", "end", "error")

Listener = Callable[[Sequence[Violation]], None]


class Coverage(NamedTuple):
    """What a check has come to: the texts of the places that it has reached, and of the watches that had an answer."""

    reached: set[str]
    answered: set[str]


class ProcessCheck:
    """The check of one process. `run` fills in the `report`.

    It ends at the first state with a violation, unless that is one of a run of tests. Then it goes on, and a violation
    that merely lasts is not reported again. `is_first` is asked before such an end. If it says no, another process has
    ended the run already, and the violation is dropped.

    A `listener` gets each state's violations while the process still stands there. Then no violation ends the run.
    """

    def __init__(
        self, control: RunControl, watches: Sequence[Watch], at: Sequence[str], listener: Listener | None = None
    ) -> None:
        self.control, self.at, self.listener = control, at, listener
        self.report = Report()
        self.is_complete = False  # it was neither ended by a violation, nor interrupted
        self.arisen: list[Diagnostic] = []  # warnings from answering in the last state, not from a watch's text
        self.is_first: Callable[[], bool] = lambda: True
        self._evaluator, self._watches = control.evaluator, watches
        runtime = control.runtime
        self._testing = runtime if isinstance(runtime, Testing) else None
        self._child = runtime if isinstance(runtime, Child) else None
        self._has_parts = self._child is not None or isinstance(runtime, Spawning)
        self.places = [parse_where(text, control, watches) for text in at or _DEFAULT_PLACES]
        if self._child:
            self.places = [place for place in self.places if place.kind != "step"]
        for place in self.places:
            if place.kind in ("end", "error") and (self._child or not at):  # each task ends, and each test may fail
                place.nth = None
        self._break_whens = [place.point for place in self.places if isinstance(place.point, BreakWhen)]
        self._goes_on = any(place.kind == "test" for place in self.places)
        self._last_seen: dict[Finding, int] = {}  # of those that have been reported, the last step that was checked
        self._answered: set[str] = set()
        self._errors: dict[str, InputError] = {}  # why a watch had no answer in some state
        self._learner: Learner | None = None
        self._learning: list[Where] = []
        control.may_lag = True

    def learn(self) -> None:
        """Has the run checked against its own likely invariants too."""
        from semdbg_debugger import learning

        self._learner = learning.Learner(self._evaluator)
        texts = [*learning.PLACES, *(text for text in self.at if text.startswith("on-return:"))]
        self._learning = [parse_where(text, self.control, each_time=True) for text in texts]

    def run(self) -> None:
        try:
            self.is_complete = all(map(self._check, self._checkpoints()))
            for found in self._learner.check_failed_tests() if self._learner and self.is_complete else ():
                self._add_with_origins(found)
        finally:
            if self._testing:
                self.report.tests = dict(self._testing.outcomes)
            for break_when in self._break_whens:
                self.report.skipped |= break_when.skipped
        if not self.report.violations:
            self.report.warnings += self._doubts()
        if self.is_complete and self._break_whens and not self.report.violations:
            self.report.place, self.report.step = self.control.runtime.site.place, self.control.runtime.step

    def _doubts(self) -> list[Diagnostic]:
        """What a run without a violation has left unchecked."""
        runtime = self.control.runtime
        doubts = [warning for when in self._break_whens for warning in when.unfinished_warnings(runtime)]
        if self.is_complete and not self._child:
            doubts += unseen_operations(runtime, self.places)
        if self.is_complete and self._learner:
            unseen = unseen_operations(runtime, self._learning)
            doubts += [*unseen, *self._learner.doubts(unseen)]
        return doubts

    def _checkpoints(self) -> Iterator[list[Where]]:
        """Like `visit`, but it ends with no places at all if the user interrupts the run."""
        try:
            yield from visit(self.control, [*self.places, *self._learning])
        except CancelledError:
            yield []

    def _check(self, matched: list[Where]) -> bool:
        """Checks the present state. Tells whether to go on."""
        if not matched:
            self.interrupt(is_whole=len(self._break_whens) < len(self.places))
            return False
        own = [place for place in matched if place in self.places]
        if own and not self._check_watches(own):
            return False
        is_end = any(place.kind != "return" for place in matched if place in self._learning)
        found = self._learner.check(must=is_end) if self._learner and len(own) < len(matched) else None
        if found and self.is_first():
            self._add_with_origins(found)
        return found is None

    def _add_with_origins(self, found: Report) -> None:
        self._add(replace(found, violations=[self._with_origin(each, found) for each in found.violations]))

    def _check_watches(self, matched: list[Where]) -> bool:
        break_when = next((place.point for place in matched if isinstance(place.point, BreakWhen)), None)
        found = break_when.report(self._new_among) if break_when else self._examine()
        violations = [self._with_origin(violation, found) for violation in found.violations]
        is_own = any(not (each.origin and each.origin.is_inherited) for each in violations)
        is_in_tests = self._goes_on and not break_when and self._testing is not None and self._testing.has_tests
        is_last = is_own and not is_in_tests and not self.listener
        if is_last and not self.is_first():
            return False
        if violations and not is_own:  # all that blame has to say is that they are older than the fork
            found.warnings = [warning for warning in found.warnings if warning.vacuous or warning.place]
        self._add(replace(found, violations=violations))
        if violations and self.listener:
            self.listener(violations)
        return not is_last

    def _examine(self) -> Report:
        """A test or a process may lack a variable that a watch names. That is an error only if all of them do."""
        if not self._has_parts:
            return examine(self._evaluator, self._watches)
        bound = []
        for watch in self._watches:
            try:
                bound.append((watch, self._bind(watch)))
                self._answered.add(watch.text)
            except InputError as error:
                self._errors.setdefault(watch.text, error)
        return examine_bound(self._evaluator, bound, self._new_among)

    def _bind(self, watch: Watch) -> Bindings:
        bindings = self._evaluator.bind(watch)
        bound_watch = self._evaluator.bound_watch(watch, bindings) if bindings else None
        if isinstance(bound_watch, Condition) and bound_watch.error:
            raise InputError(bound_watch.error.message, bound_watch.error.place)
        return bindings

    def _new_among(self, watch: Watch, bindings: Bindings, findings: list[Finding]) -> list[Finding]:
        """The findings without those that have been reported, and have held ever since.

        Two tests can give equal findings, such as one row of numbers. So blame decides, on the steps in between alone.
        """
        runtime, last_seen = self.control.runtime, self._last_seen
        known = [finding for finding in findings if finding in last_seen]
        lasting = set()
        if known and self._testing:
            with self._testing.history_from(min(map(last_seen.__getitem__, known))):
                blames, _ = blame(self._evaluator, runtime, watch, bindings, known)
            for finding, found in blames.items():
                cause = found.since or found.unplaced
                if cause is None or cause.step <= last_seen[finding]:
                    lasting.add(finding)
        last_seen |= dict.fromkeys(findings, runtime.step)
        return [finding for finding in findings if finding not in lasting]

    def _with_origin(self, violation: Violation, found: Report) -> Violation:
        """Names the test and the process, and puts the violation into words while its state is still there."""
        testing, child = self._testing, self._child
        if testing is None or not (child or testing.has_tests or self.listener):
            return violation
        milestone, display = testing.milestone, self._evaluator.display
        has_cause = violation.blame.since or violation.blame.unplaced
        # With no recorded frame, the place is in the program's own file. `pytest --semdbg` has no such file.
        is_nowhere = self.listener and found.place and not found.place.source.text
        origin = Origin(
            None if is_nowhere else found.place,
            found.step,
            test=milestone.name if milestone and not milestone.is_task else testing.test,
            process=child.name if child else None,
            is_inherited=child is not None
            and child.is_forked
            and self.control.runtime.first_step == 1
            and not has_cause,
        )
        placed = replace(violation, origin=origin)
        lines, all_lines = (list(violation_lines(placed, found, display, is_verbose)) for is_verbose in (False, True))
        headline = violation_text(violation, display)
        return replace(violation, origin=replace(origin, headline=headline, lines=lines, all_lines=all_lines))

    def _add(self, found: Report) -> None:
        """Makes the report that of the present state, with what earlier ones have found."""
        evaluator, earlier = self._evaluator, self.report
        found.skipped |= earlier.skipped
        found.inferred = earlier.inferred + (found.inferred if found.inferred not in earlier.inferred else "")
        if evaluator.names_can_grow:
            unknown = [warning for warning in found.warnings if is_about_unknown_name(warning)]
            known = {str(warning) for watch in self._watches if unknown for warning in evaluator.warnings(watch)}
            self.arisen = [warning for warning in unknown if str(warning) not in known]
            earlier.warnings = [warning for warning in earlier.warnings if not is_about_unknown_name(warning)]
        found.warnings = once_each([*earlier.warnings, *found.warnings])
        if earlier.violations:
            earlier.violations += found.violations
            found.place, found.step, found.violations = earlier.place, earlier.step, earlier.violations
        self.report = found

    def interrupt(self, is_whole: bool) -> None:
        """Gives the verdict so far. If the run was to be checked as a whole, it is checked where it stands."""
        runtime = self.control.runtime
        if is_whole:
            self._add_with_origins(self._examine())
        advice = ", perhaps in the middle of an operation" if is_whole else ""
        self.report.warnings.append(Diagnostic(f"interrupted at step {runtime.step}{advice}; the rest was not checked"))
        self.report.is_interrupted, self.is_complete = True, False
        if not self.report.violations:
            self.report.place, self.report.step = runtime.site.place, runtime.step

    def coverage(self) -> Coverage:
        monitored = {watch.text for when in self._break_whens for watch in when.watches if when.has_value(watch)}
        return Coverage({place.text for place in self.places if place.was_reached}, self._answered | monitored)

    def require_values(self, answered: Collection[str]) -> None:
        """Raises for a watch that no process has `answered`, and that so could never have fired."""
        for text, error in self._errors.items():
            if text not in answered:
                raise error
        for break_when in self._break_whens:
            break_when.require_values(answered)

    def monitored_warnings(self) -> Iterator[Diagnostic]:
        """What `always` and `on-return` have to warn of."""
        for break_when in self._break_whens:
            yield from break_when.missing.values()
            for watch, monitor in break_when.monitors.items():
                if monitor.bound_watch:
                    yield from self._evaluator.warnings_now(watch, monitor.bound_watch)


def once_each(warnings: Sequence[Diagnostic]) -> list[Diagnostic]:
    """How many objects lack a value differs from state to state. Only the first count is kept."""
    kept: dict[object, Diagnostic] = {}
    for warning in warnings:
        if warning.code is Code.UNCHECKED_HINTS:  # the last has counted the most classes
            kept[warning.code] = warning
            continue
        is_count = warning.code is Code.MISSING_VALUE
        kept.setdefault((warning.place, warning.about, warning.vacuous) if is_count else str(warning), warning)
    return list(kept.values())


def is_about_unknown_name(warning: Diagnostic) -> bool:
    of_a_state = (Code.MISSING_VALUE, Code.UNUSABLE_RULE)
    return warning.vacuous and warning.place is not None and warning.code not in of_a_state
