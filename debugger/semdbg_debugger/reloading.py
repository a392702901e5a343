"""Makes the ontologies, shapes and settings that the user saves during a session count at once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.breakpoints import Breakpoint
from semdbg_debugger.run_control import RunControl, Stop
from semdbg_knowledge.config.settings import SETTING_NAMES, Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic, InputError, Warn
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.runtime import Runtime
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Watch

# The other settings went into the runtime or the notations, which last as long as the run.
_LIVE_SETTINGS = ("ontologies", "shapes", "types", "prefixes", "reasoner", "validator", "include_garbage", "timeout")
NO_INVARIANTS = "no shapes or invariants are loaded"


class LoadedInvariants(list[Watch]):
    """The watches of the loaded shapes and axioms. A break-when on these follows whichever are loaded later."""


@dataclass(eq=False)
class _Unparsable:
    """A watch that the saved files have made wrong, as by renaming its shape. Asking it raises the error."""

    text: str
    error: InputError
    uses: Sequence[Use] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)
    warnings: Sequence[Diagnostic] = ()

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        raise self.error


class ReloadingControl(RunControl):
    """A `RunControl` that takes in saved files before each move, and parses its breakpoints' watches again.

    Each break-when is then replaced by a new one of the same number. That is armed afresh, so what already breaks a
    new shape does not fire it. The `listeners` are called after each reload.
    """

    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, warn: Warn) -> None:
        super().__init__(evaluator, runtime, warn)
        self.listeners: list[Callable[[], None]] = []
        self._asked: WeakKeyDictionary[BreakWhen, Sequence[Watch]] = WeakKeyDictionary()  # also those that are wrong

    def _moving(self, travel: Callable[[], Stop]) -> Stop:
        def reload_and_travel() -> Stop:
            self.reload()
            return travel()

        return super()._moving(reload_and_travel)

    def reload(self) -> None:
        """Takes in the files that have been saved since the last call. If there are none, it costs next to nothing."""
        evaluator, files = self.evaluator, self.evaluator.files
        # A request may be served in the midst of other work, which must keep the spec that it began with.
        if files is None or evaluator.is_answering or not self.runtime.is_steady or not files.has_changed():
            return
        earlier, problems = files.settings, list(files.problems.values())
        spec = files.reread(evaluator.spec.ontology.schema, evaluator.spec.folders)
        for problem in files.problems.values():
            if problem not in problems:
                self._warn(problem.warning)
        if spec is None:
            return
        evaluator.adopt(spec, self._settings(earlier, files.settings))
        for warning in () if evaluator.names_can_grow else spec.ontology_warnings():
            self._warn(warning)
        self.breakpoints = [self._renewed(point) for point in self.breakpoints]
        for listener in self.listeners:
            listener()

    def _settings(self, earlier: Settings, saved: Settings) -> Settings:
        """The evaluator's settings with what the config file has changed, so that a choice made in the REPL stays."""
        settings = self.evaluator.settings
        for name in SETTING_NAMES:
            if getattr(earlier, name) == getattr(saved, name):
                continue
            if name in _LIVE_SETTINGS:
                settings = replace(settings, **{name: getattr(saved, name)})
            else:
                self._warn(Diagnostic(f"the changed setting '{name}' counts only once the program is restarted"))
        if earlier.timeout != saved.timeout:
            self.watch_timeout = saved.watch_timeout
        return settings

    def _parsed_again(self, watch: Watch) -> Watch:
        try:
            return watch if isinstance(watch, ExpressionWatch) else self.evaluator.parse(watch.text)
        except InputError as error:
            return _Unparsable(watch.text, error)

    def _renewed(self, point: Breakpoint) -> Breakpoint:
        if point.condition:
            point.condition = self._parsed_again(point.condition)
        if point.log:
            point.log = [part if isinstance(part, str) else self._parsed_again(part) for part in point.log]
        return self._renewed_break_when(point) if isinstance(point, BreakWhen) else point

    def _renewed_break_when(self, when: BreakWhen) -> BreakWhen:
        asked = self._asked.get(when, when.watches)
        if isinstance(asked, LoadedInvariants):
            asked = LoadedInvariants(self.evaluator.invariants())
        else:
            asked = [self._parsed_again(watch) for watch in asked]
        reasons = [watch.error.message for watch in asked if isinstance(watch, _Unparsable)]
        for reason in reasons if asked else [NO_INVARIANTS]:
            self._warn(Diagnostic(f"the break-when on {when.description} has no effect: {reason}"))
        renewed = BreakWhen(
            description=description_of(asked) or when.description,
            evaluator=self.evaluator,
            watches=[watch for watch in asked if not isinstance(watch, _Unparsable)],
            on_return=when.on_return,
            is_filter=when.is_filter,
            condition=when.condition,
            hits=when.hits,
            log=when.log,
            number=when.number,
        )
        self._asked[renewed] = asked
        self._armed.discard(when)
        return renewed


def description_of(watches: Sequence[Watch]) -> str:
    """The watches of a break-when, on one line."""
    return " and ".join(" ".join(watch.text.split()) for watch in watches)
