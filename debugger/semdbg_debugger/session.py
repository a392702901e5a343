"""What a person can ask of a paused program, the same in the REPL and in an editor."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from semdbg_debugger.break_when import BreakWhen, parse_on_return
from semdbg_debugger.breakpoints import FieldBreakpoint, Hits
from semdbg_debugger.output.text import moment_lines, write_text
from semdbg_debugger.run_control import RunControl
from semdbg_knowledge.engine.answers import Answer, Row, Table, Value, Violations
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.namespaces import PROG, RUN
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import InputError, Warn
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.states.runtime import Deriving, Editable, Runtime
from semdbg_knowledge.watches.completion import complete_watch
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, examine

_MOST_REMEMBERED = 64


@dataclass(frozen=True)
class Delta:
    """Since the last stop at which the watch was asked: the positions of the new rows, and the rows that are gone."""

    gained: frozenset[int] = frozenset()
    lost: Sequence[Row] = ()

    def __str__(self) -> str:
        counts = [f"+{len(self.gained)}"] * bool(self.gained) + [f"-{len(self.lost)}"] * bool(self.lost)
        return f" ({' '.join(counts)})" if counts else ""


class Session:
    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, warn: Warn) -> None:
        self.evaluator = evaluator
        self.runtime = runtime
        self.control = RunControl(evaluator, runtime, warn)
        self.warn = warn
        self._seen: dict[str, tuple[int, Answer | None, Answer]] = {}

    def evaluate(self, text: str | Source, depth: int | None = None, *, effects: bool = False) -> tuple[Answer, Delta]:
        watch = self.evaluator.parse(text)
        with self.evaluator.budget.within(self.control.watch_timeout):
            if effects and isinstance(watch, ExpressionWatch):
                return Answer(
                    Value(self._editing(lambda: watch.expression.evaluate(depth or self.runtime.depth, True)))
                ), Delta()
            answer = self.evaluator.ask(watch, depth)
        return answer, Delta() if isinstance(answer.result, Value) else self._delta(watch.text, answer)

    def assign(self, holder: Node | int, name: str, text: str, depth: int) -> Node | None:
        runtime = self.runtime
        value = runtime.parse(Source(text))
        if not isinstance(runtime, Editable):
            raise InputError("semdbg does not change a Python program's state")
        with self.evaluator.budget.within(self.control.watch_timeout):
            return self._editing(lambda: runtime.assign(holder, name, value, depth))

    def _editing(self, edit: Callable[[], Node | None]) -> Node | None:
        step = self.runtime.step
        try:
            return edit()
        finally:
            if self.runtime.step != step:
                self.control.edited(step)

    def _delta(self, text: str, answer: Answer) -> Delta:
        moves, before, latest = self._seen.pop(text, (self.control.moves, None, answer))
        before = before if moves == self.control.moves else latest
        self._seen[text] = (self.control.moves, before, answer)
        if len(self._seen) > _MOST_REMEMBERED:
            del self._seen[next(iter(self._seen))]
        if before is None or before.result is answer.result:
            return Delta()
        rows = answer.result.rows if isinstance(answer.result, Table) else None
        if isinstance(rows, SortedRows) and (known := rows.since(before.table.rows)):
            return Delta(frozenset(known[0]), known[1])
        old, new = _identities(before), _identities(answer)
        had, has = set(old), set(new)
        lost = [row for key, row in zip(old, before.table.rows, strict=True) if key not in has] if had - has else []
        return Delta(frozenset(position for position, key in enumerate(new) if key not in had), lost)

    def watches(self, text: str | Source | None) -> list[Watch]:
        """The watch, or without one the loaded invariants."""
        if text and (text if isinstance(text, str) else text.text).strip():
            return [self.evaluator.parse(text)]
        if watches := self.evaluator.invariants():
            return watches
        raise InputError("a watch is needed, since no shapes or invariants are loaded")

    def blame(self, text: str | Source | None, depth: int | None = None) -> Report:
        return examine(self.evaluator, self.watches(text), depth)

    def break_when(self, watches: Sequence[Watch], condition: str | None = None, hits: str | None = None) -> BreakWhen:
        """The condition is `on-return[:METHOD]`, or a watch that must fire too."""
        self._warn_of(watches)
        on_return = parse_on_return(self.runtime, condition or "")
        return BreakWhen(
            description=" and ".join(" ".join(watch.text.split()) for watch in watches),
            evaluator=self.evaluator,
            watches=watches,
            on_return=on_return,
            condition=None if on_return else self.condition(condition),
            hits=Hits(hits),
        )

    def condition(self, text: str | None) -> Watch | None:
        watches = [self.evaluator.parse(text)] if text and text.strip() else []
        self._warn_of(watches)
        return next(iter(watches), None)

    def _warn_of(self, watches: Sequence[Watch]) -> None:
        for watch in watches:
            for warning in (
                self.evaluator.warnings(watch) if self.runtime.step or not self.evaluator.names_can_grow else ()
            ):
                self.warn(warning)

    def complete(self, text: str, offset: int, depth: int | None = None) -> list[Suggestion]:
        return complete_watch(self.evaluator, text, offset, depth or self.runtime.depth)

    def object_named(self, text: str, depth: int | None = None) -> Node:
        """`Node#7`, `#7`, `run:obj7`, another name with a prefix, or an expression."""
        if match := re.fullmatch(r"(?:\w*#|run:obj)([0-9]+)", text):
            node = self.evaluator.state.resolve(f"{RUN.base}obj{match[1]}")
            if isinstance(node, Iri):
                raise InputError(f"there is no object {text} at this step")
            return node
        if (match := re.fullmatch(r"(\w*):(\w+)", text)) and (
            iri := self.evaluator.spec.vocabulary.expand(*match.groups())
        ):
            return self.evaluator.state.resolve(iri.text)
        value = self.runtime.parse(Source(text)).evaluate(depth or self.runtime.depth)
        assert value is not None
        return value

    def why(self, text: str, depth: int | None = None) -> str:
        """Takes `OBJECT CLASS`. Where the program derives its objects, the class may be left out."""
        name, _, cls = text.strip().partition(" ")
        if name and isinstance(self.runtime, Deriving):
            name, cls = (name, cls.strip()) if re.fullmatch(r"\w*", cls.strip()) and name != "findOne" else (text, "")
            node = self.object_named(name, depth)
            found = self.runtime.derivations(node)
            inner = {line.strip() for lines in found.values() for line in lines[1:]}
            wanted = [cls] if cls else [each for each in found if found[each][0] not in inner]
            lines = [line for each in wanted for line in found.get(each, ())]
            if lines or not cls:
                return "\n".join(lines) or f"{self.evaluator.display.brief(node)} is no fact or instance at this step"
        if not cls.strip():
            raise InputError("why takes an object and a class: why this.childL TwoNode")
        explanation, warnings = self.evaluator.why(self.object_named(name, depth), Source(cls), depth)
        return "\n".join([explanation, *(warning.headline() for warning in warnings)])

    def field_named(self, text: str, depth: int | None = None) -> tuple[Node, str]:
        holder, _, name = text.strip().rpartition(".")
        if not holder:
            raise InputError(f"a field is needed, such as this.parent or Node#7.parent, not '{text.strip()}'")
        node = self.object_named(holder, depth)
        names = [field for field, _ in self.evaluator.state.fields(node)]
        if name not in names:
            raise InputError(f"{self.evaluator.display.brief(node)} has no field {name}{did_you_mean(name, names)}")
        return node, name

    def field_breakpoint(self, node: Node, name: str) -> FieldBreakpoint:
        return FieldBreakpoint(
            description=f"{self.evaluator.display.brief(node)}.{name}", subject=node, predicate=PROG[name]
        )

    def who(self, text: str, depth: int | None = None) -> str:
        """Who last wrote `OBJECT.FIELD`."""
        node, name = self.field_named(text, depth)
        runtime, display = self.runtime, self.evaluator.display
        write = runtime.last_write(node, PROG[name])
        moment = runtime.moment(write.step) if write else None
        if write is None or moment is None:
            unknown = (
                f"{display.brief(node)}.{name} was last written before history starts, at step {runtime.first_step}"
            )
            return f"{unknown}; {runtime.history_advice}"
        return "\n".join(moment_lines(moment, write_text(write, display)))


def _identities(answer: Answer) -> Sequence[Hashable]:
    return (
        [finding for finding, _ in answer.result.items] if isinstance(answer.result, Violations) else answer.table.rows
    )
