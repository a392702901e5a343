"""The break-when, a breakpoint that fires when a watch gains a finding (a row, a member or a violation)."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from semdbg_debugger.breakpoints import Breakpoint, method_sites
from semdbg_debugger.long_operations import Gaps
from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.states.runtime import Lingering, Operating, Runtime
from semdbg_knowledge.watches.blame import blame
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import Condition
from semdbg_knowledge.watches.monitor import Monitor
from semdbg_knowledge.watches.notation import Bindings, Watch, spared_among
from semdbg_knowledge.watches.reports import Report, Select, Violation, examine_bound, is_skipped

Found = list[tuple[Monitor, Finding]]  # findings, each with the monitor of the watch that found it


@dataclass(frozen=True)
class OnReturn:
    """Restricts a break-when to the steps at which one of `methods` has just returned.

    With no methods, it is checked whenever control is back in the main block.
    """

    methods: frozenset[str] = frozenset()
    return_sites: frozenset[int] = frozenset()


def parse_on_return(runtime: Runtime, text: str) -> OnReturn | None:
    """Reads `on-return` or `on-return:Class.method`. None for any other text."""
    match = re.fullmatch(r"\s*on-return(?::\s*(.*?))?\s*", text)
    if not match:
        return None
    if not match[1]:
        return OnReturn()
    sites = [site for site in method_sites(runtime, match[1]) if site.is_return]
    return OnReturn(frozenset(site.method for site in sites), frozenset(site.index for site in sites))


@dataclass(eq=False, kw_only=True)
class BreakWhen(Breakpoint):
    """A breakpoint that has no place: it stops the program when one of its watches gains a finding.

    Each watch has a monitor, which tells what the watch has gained and lost since it was last polled. A watch's
    `%name`s are the variables of the innermost frame. In a frame that lacks one, they keep their earlier values.
    """

    evaluator: WatchEvaluator
    watches: Sequence[Watch]
    on_return: OnReturn | None = None
    fires_at_first: bool = False  # what holds from the start counts as gained
    is_filter: bool = False  # it comes from one of the editor's exception filters
    checks: int = 0  # how often it has been polled
    checked_at: int | None = None  # the step of the last poll
    skipped: set[Finding] = field(default_factory=set)  # findings that were not reported, since they are about garbage
    monitors: dict[Watch, Monitor] = field(default_factory=dict)
    missing: dict[object, Diagnostic] = field(default_factory=dict)  # the first warning of each missing value
    gaps: Gaps = field(default_factory=Gaps)  # between its checks, under `on-return`
    _doubted: Found = field(default_factory=list)  # see `gains`
    _early: Found = field(default_factory=list)  # gained at the step after those, which was no check of its own
    _spared: Found = field(default_factory=list)  # they count only if they outlast their object's construction
    _unfinished: dict[Finding, int] = field(default_factory=dict)  # see `_without_unfinished`; each with its cause
    _operating: Operating | None = None
    _queries_run: int = 0
    _has_gaps: bool = False

    def __post_init__(self) -> None:
        self.monitors = {watch: self._monitor(watch) for watch in self.watches}
        self._has_gaps = self.evaluator.names_can_grow
        runtime = self.evaluator.runtime
        self._operating = runtime if self.on_return and isinstance(runtime, Operating) else None

    @property
    def needs_each_step(self) -> bool:
        """Whether it must be polled after every step, and not only after writes to the heap."""
        for monitor in self.monitors.values():
            if monitor.volatile or monitor.is_stale:
                return True
        return not self.checks

    @property
    def is_up_to_date(self) -> bool:
        """Whether its next check can tell it nothing, unless what it reads of the heap changes before that."""
        return self.checked_at == self._step and not (self.needs_each_step or self.is_doubting or self._early)

    def is_due(self, runtime: Runtime) -> bool:
        """Whether it is to be checked at the present step."""
        return self.on_return is None or runtime.has_returned(self.on_return.methods)

    @property
    def is_doubting(self) -> bool:
        """Whether it must see the very next step."""
        return bool(self._doubted or self._spared)

    def must_wait(self, runtime: Runtime, found: Found) -> bool:
        """Whether these findings may be about what only the returning call holds, or what its caller is to replace."""
        names_frame = any(each.watch.parameters or isinstance(each.bound_watch, Condition) for each, _ in found)
        is_lingering = self.on_return == OnReturn() and isinstance(runtime, Lingering) and runtime.is_leaving_call
        return is_lingering and not names_frame

    def gains(self, runtime: Runtime) -> Found:
        """Polls on the way forwards, and gives what is to be reported now.

        A finding that `must_wait` is doubted, and counts only if it is still there one step later.
        """
        gained, lost = self.poll()
        if self._operating:
            self.gaps.note_check(runtime.step)
        if gained or self._spared:
            gained = self._without_spared(gained, lost)
        if not (gained or self._doubted or self._early):
            return gained
        gone = set(lost)
        confirmed = [each for each in self._doubted if each not in gone]
        fresh = [each for each in self._early if each not in gone] + gained
        self._doubted, self._early = [], []
        if not self.is_due(runtime):
            self._early = fresh
        elif self.must_wait(runtime, fresh):
            self._doubted = fresh
        else:
            confirmed += fresh
        return self._without_unfinished(runtime, confirmed) if confirmed else confirmed

    def _without_unfinished(self, runtime: Runtime, found: Found) -> Found:
        """Puts off to the next check the findings that were made by an operation which a thread has yet to end.

        Once that has ended, a finding is blamed again, since it may have gone and come back between two checks.
        """
        operating, causes = self._operating, self._unfinished
        self._unfinished = {}
        if not operating or not operating.has_threads or runtime.finished:
            return found
        only_others = self.on_return != OnReturn()
        for _, finding in found:
            if finding in causes and operating.is_unfinished(causes[finding], only_others):
                self._unfinished[finding] = causes[finding]
        for watch, monitor in self.monitors.items():
            new = [finding for own, finding in found if own is monitor and finding not in self._unfinished]
            blames = blame(self.evaluator, runtime, watch, monitor.bindings or {}, new)[0] if new else {}
            for finding, cause in blames.items():
                if cause.since and operating.is_unfinished(cause.since.step, only_others):
                    self._unfinished[finding] = cause.since.step
        self._early += [each for each in found if each[1] in self._unfinished]
        return [each for each in found if each[1] not in self._unfinished]

    def unfinished_warnings(self, runtime: Runtime) -> list[Diagnostic]:
        """Says so if findings are still put off as the run ends, since their threads are still in those calls."""
        steps = {self._unfinished[finding] for _, finding in self._early if finding in self._unfinished}
        unfinished = [step for step in steps if self._operating and self._operating.is_unfinished(step)]
        moment = runtime.moment(min(unfinished)) if unfinished else None
        if moment is None:
            return []
        message = f"{moment.thread or 'a thread'} has broken an invariant here, in a call that did not end"
        return [Diagnostic(f"{message}; --at always would report it", moment.place)]

    def _without_spared(self, gained: Found, lost: Found) -> Found:
        """Holds back the findings that are spared, and lets go of those that no longer are."""
        gone = set(lost)
        found = [each for each in self._spared if each not in gone] + gained
        spared: set[Finding] = set()
        for monitor in self.monitors.values():
            spared.update(spared_among(monitor.bound_watch, [finding for own, finding in found if own is monitor]))
        self._spared = [each for each in found if each[1] in spared]
        return [each for each in found if each[1] not in spared]

    def poll(self) -> tuple[Found, Found]:
        """What was gained and what was lost since the last poll."""
        runtime = self.evaluator.runtime
        assert runtime
        gained: Found = []
        lost: Found = []
        for monitor in self.monitors.values():
            difference = monitor.poll()
            if difference.gained:
                gained += [(monitor, finding) for finding in difference.gained]
            if difference.lost:
                lost += [(monitor, finding) for finding in difference.lost]
            self.evaluator.glance(monitor.watch)
            if self._has_gaps and monitor.bound_watch:
                for warning in self.evaluator.missing_values(monitor.watch, monitor.bound_watch, bool(self.on_return)):
                    self.missing.setdefault((warning.place, warning.about), warning)
        self.checks += 1
        self.checked_at = runtime.step
        if self.skipped and self._queries_run != runtime.queries_run:
            # The program's own query may have made garbage reachable again, so skipped findings get another chance.
            for monitor in self.monitors.values():
                gained += [(monitor, finding) for finding in monitor.findings() if finding in self.skipped]
        self._queries_run = runtime.queries_run
        return gained, lost

    def _monitor(self, watch: Watch) -> Monitor:
        def bind() -> Bindings | None:
            runtime = self.evaluator.runtime
            assert runtime
            if not watch.parameters:
                return {}
            return self.evaluator.try_bind(watch, runtime.depth) or monitor.bindings

        monitor = Monitor(self.evaluator, watch, bind)
        return monitor

    def report(self, select: Select | None = None) -> Report:
        """All that its watches find in the state of the last poll, with blame."""
        firing = [(watch, monitor) for watch, monitor in self.monitors.items() if any(monitor.findings())]
        bound = [(watch, monitor.bindings or self.evaluator.bind(watch)) for watch, monitor in firing]
        unsure = {finding for _, finding in (*self._doubted, *self._early)}

        def select_sure(watch: Watch, bindings: Bindings, findings: list[Finding]) -> list[Finding]:
            sure = [finding for finding in findings if finding not in unsure]
            return select(watch, bindings, sure) if select else sure

        return examine_bound(self.evaluator, bound, select_sure)

    def forget_doubts(self) -> None:
        """The program has been taken elsewhere."""
        self._doubted, self._early, self._spared, self._unfinished = [], [], [], {}

    def has_value(self, watch: Watch) -> bool:
        bound_watch = self.monitors[watch].bound_watch
        return bound_watch is not None and not (isinstance(bound_watch, Condition) and bound_watch.error)

    def require_values(self, answered: Collection[str] = ()) -> None:
        """Raises for a watch that has had no value here and is not `answered` elsewhere, so could never have fired."""
        for watch in (watch for watch in self.watches if watch.text not in answered):
            bound_watch = self.monitors[watch].bound_watch
            if isinstance(bound_watch, Condition) and bound_watch.error:
                raise InputError(bound_watch.error.message, bound_watch.error.place)
            if bound_watch is None and self.checks:
                self.evaluator.bind(watch)

    def violations(self, found: Found) -> list[Violation]:
        """Gives a message to each finding that is not about garbage. The findings must hold in the present state."""
        kept = {}
        for monitor, finding in found:
            if is_skipped(self.evaluator, finding):
                self.skipped.add(finding)
            else:
                self.skipped.discard(finding)
                kept[finding] = monitor
        violations = []
        for finding in sorted(kept, key=lambda finding: finding.order):
            monitor = kept[finding]
            bound_watch = monitor.bound_watch
            if self.checked_at != self._step or bound_watch is None:  # going backwards, the monitor has moved on
                bound_watch = self.evaluator.bound_watch(monitor.watch, monitor.earlier_bindings or {})
            with self.evaluator.answering(self.evaluator.graph):
                violations.append(Violation(finding, bound_watch.message(finding)))
        return violations

    @property
    def _step(self) -> int | None:
        return self.evaluator.runtime.step if self.evaluator.runtime else None


@dataclass(eq=False, kw_only=True)
class AfterEachCall(BreakWhen):
    """Stops wherever an `on-return` break-when would report: once what only the returning call held is gone.

    If it `sees_wrapped`, a function to which the main block merely hands over counts as the main block too.
    """

    sees_wrapped: bool = False
    _is_waiting: bool = False

    def is_due(self, runtime: Runtime) -> bool:
        if super().is_due(runtime):
            return True
        return self.sees_wrapped and self._operating is not None and self._operating.is_back_in_wrapped

    @property
    def is_doubting(self) -> bool:
        return self._is_waiting

    @property
    def is_up_to_date(self) -> bool:
        return False

    def fires(self, runtime: Runtime) -> bool:
        was_waiting, is_due = self._is_waiting, self.is_due(runtime)
        self._is_waiting = is_due and self.must_wait(runtime, [])
        self.checks += is_due
        if is_due:
            self.gaps.note_check(runtime.step)
        return was_waiting or (is_due and not self._is_waiting)
