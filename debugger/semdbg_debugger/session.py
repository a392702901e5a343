"""The session: what a person can ask of a paused program, the same in the REPL and in an editor."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

from semdbg_debugger.break_when import BreakWhen, parse_on_return
from semdbg_debugger.breakpoints import ElementBreakpoint, FieldBreakpoint, Hits
from semdbg_debugger.cells import CellFinder, NamedCell
from semdbg_debugger.output.diagnosis_text import origin_lines
from semdbg_debugger.output.text import moment_lines, write_text
from semdbg_debugger.reloading import NO_INVARIANTS, LoadedInvariants, ReloadingControl, description_of
from semdbg_knowledge.engine.answers import Answer, Row, Table, Value, Violations
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG, RUN
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import InputError, Warn, printable
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.states.copies.nodes import Entry
from semdbg_knowledge.states.runtime import Deriving, Editable, Runtime
from semdbg_knowledge.states.traces import Tracing
from semdbg_knowledge.watches.completion import complete_watch
from semdbg_knowledge.watches.diagnosis import origin_of
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, examine

_MOST_REMEMBERED = 64  # watches whose answers are kept, to tell what they gain and lose


@dataclass(frozen=True)
class Delta:
    """How a watch's answer has changed since the last stop at which it was asked.

    `gained` has the positions of the new rows, and `lost` the rows that are gone.
    """

    gained: frozenset[int] = frozenset()
    lost: Sequence[Row] = ()

    def __str__(self) -> str:
        counts = []
        if self.gained:
            counts.append(f"+{len(self.gained)}")
        if self.lost:
            counts.append(f"-{len(self.lost)}")
        return f" ({' '.join(counts)})" if counts else ""


class Session:
    """One program being debugged, with the operations that the REPL and the debug adapter offer on it.

    `evaluator` answers watches, `runtime` is the program, and `control` moves it. The methods take text as the user
    typed it. Their `depth` selects the frame whose variables that text may name; None is the innermost.
    """

    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, warn: Warn) -> None:
        self.evaluator = evaluator
        self.runtime = runtime
        self.control = ReloadingControl(evaluator, runtime, warn)
        self.warn = warn
        # By a watch's text: `control.moves` when it was last asked, its answer at the stop before, and its last answer.
        self._answers: dict[str, tuple[int, Answer | None, Answer]] = {}

    def reload(self) -> None:
        """Takes in the ontologies, shapes and settings that have been saved. Each question and move here calls it."""
        self.control.reload()

    def evaluate(self, text: str | Source, depth: int | None = None, *, effects: bool = False) -> tuple[Answer, Delta]:
        """Answers a watch. With `effects`, text of the program's own language may change the state."""
        self.reload()
        watch = self.evaluator.parse(text)
        with self.evaluator.budget.within(self.control.watch_timeout):
            if effects and isinstance(watch, ExpressionWatch):
                value = self._editing(lambda: watch.expression.evaluate(depth or self.runtime.depth, True))
                return Answer(Value(value)), Delta()
            answer = self.evaluator.ask(watch, depth)
        delta = Delta() if isinstance(answer.result, Value) else self._delta(watch.text, answer)
        return answer, delta

    def assign(self, holder: Node | int, name: str, text: str, depth: int) -> Node | None:
        """Sets a field of an object, or a variable of the frame at the depth `holder`, to the value of the text."""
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
        moves, before, latest = self._answers.pop(text, (self.control.moves, None, answer))
        if moves != self.control.moves:
            before = latest
        self._answers[text] = (self.control.moves, before, answer)
        if len(self._answers) > _MOST_REMEMBERED:
            del self._answers[next(iter(self._answers))]
        if before is None or before.result is answer.result:
            return Delta()
        rows = answer.result.rows if isinstance(answer.result, Table) else None
        if isinstance(rows, SortedRows) and (known := rows.since(before.table.rows)):
            gained_positions, lost_rows = known
            return Delta(frozenset(gained_positions), lost_rows)
        old, new = _identities(before), _identities(answer)
        had, has = set(old), set(new)
        lost = []
        if had - has:
            lost = [row for key, row in zip(old, before.table.rows, strict=True) if key not in has]
        return Delta(frozenset(position for position, key in enumerate(new) if key not in had), lost)

    def watches(self, text: str | Source | None) -> list[Watch]:
        """The watch that the text gives, or without a text the loaded invariants."""
        self.reload()
        if text and (text if isinstance(text, str) else text.text).strip():
            return [self.evaluator.parse(text)]
        if watches := self.evaluator.invariants():
            return LoadedInvariants(watches)
        broken = "".join(f"; {warning.message}" for warning in self.evaluator.file_warnings())
        raise InputError(f"a watch is needed, since {NO_INVARIANTS}{broken}")

    def blame(self, text: str | Source | None, depth: int | None = None) -> Report:
        """Reports each finding of the watch with the statement since which it has held."""
        return examine(self.evaluator, self.watches(text), depth)

    def break_when(self, watches: Sequence[Watch], condition: str | None = None, hits: str | None = None) -> BreakWhen:
        """Makes a break-when. The condition is `on-return[:METHOD]`, or a watch that must fire too."""
        self._warn_of(watches)
        on_return = parse_on_return(self.runtime, condition or "")
        return BreakWhen(
            description=description_of(watches),
            evaluator=self.evaluator,
            watches=watches,
            on_return=on_return,
            condition=None if on_return else self.condition(condition),
            hits=Hits(hits),
        )

    def condition(self, text: str | None) -> Watch | None:
        """Parses a breakpoint's condition. None if it is blank."""
        if not text or not text.strip():
            return None
        self.reload()
        watch = self.evaluator.parse(text)
        self._warn_of([watch])
        return watch

    def _warn_of(self, watches: Sequence[Watch]) -> None:
        if self.evaluator.names_can_grow and not self.runtime.step:
            return  # the program has yet to define its names
        for watch in watches:
            for warning in self.evaluator.warnings(watch):
                self.warn(warning)

    def complete(self, text: str, offset: int, depth: int | None = None) -> list[Suggestion]:
        return complete_watch(self.evaluator, text, offset, depth or self.runtime.depth)

    def object_named(self, text: str, depth: int | None = None) -> Node:
        """The object that the text names: `Node#7`, `#7`, `run:obj7`, another name with a prefix, or an expression."""
        if match := re.fullmatch(r"(?:\w*#|run:obj)([0-9]+)", text):
            node = self.evaluator.state.resolve(f"{RUN.base}obj{match[1]}")
            if isinstance(node, Iri):
                raise InputError(f"there is no object {text} at this step")
            return node
        prefixed = re.fullmatch(r"(\w*):(\w+)", text)
        iri = self.evaluator.spec.vocabulary.expand(*prefixed.groups()) if prefixed else None
        if iri:
            return self.evaluator.state.resolve(iri.text)
        value = self.runtime.parse(Source(text)).evaluate(depth or self.runtime.depth)
        assert value is not None
        return value

    def why(self, text: str, depth: int | None = None) -> str:
        """Explains why an object is, or is not, of a class.

        The text is `OBJECT CLASS`. Where the program derives its objects, the class may be left out.
        """
        self.reload()
        name, _, cls = text.strip().partition(" ")
        if name and isinstance(self.runtime, Deriving):
            cls = cls.strip()
            if name == "findOne" or not re.fullmatch(r"\w*", cls):  # the whole text is one expression
                name, cls = text, ""
            node = self.object_named(name, depth)
            found = self.runtime.derivations(node)
            # Without a class, show each derivation that is not already a part of another.
            inner = {line.strip() for lines in found.values() for line in lines[1:]}
            wanted = [cls] if cls else [each for each in found if found[each][0] not in inner]
            lines = [line for each in wanted for line in found.get(each, ())]
            if lines or not cls:
                return "\n".join(lines) or f"{self.evaluator.display.brief(node)} is no fact or instance at this step"
        if not cls.strip():
            raise InputError("why takes an object and a class: why this.childL TwoNode")
        explanation, warnings = self.evaluator.why(self.object_named(name, depth), Source(cls), depth)
        return "\n".join([explanation, *(warning.headline() for warning in warnings)])

    def _cell_named(self, text: str, depth: int | None) -> NamedCell:
        return CellFinder(self.evaluator, self.runtime, lambda part: self.object_named(part, depth)).find(text)

    def _cell_text(self, cell: NamedCell) -> str:
        subject = self.evaluator.display.brief(cell.subject)
        return subject if isinstance(cell.subject, Entry) else f"{subject}.{cell.predicate.local}"

    def field_named(self, text: str, depth: int | None = None) -> tuple[Node, str]:
        """The object and the field's name that `OBJECT.FIELD` stands for."""
        cell = self._cell_named(text, depth)
        return cell.heir or cell.subject, cell.predicate.local

    def field_breakpoint(self, node: Node, name: str) -> FieldBreakpoint:
        return FieldBreakpoint(
            description=f"{self.evaluator.display.brief(node)}.{name}", subject=node, predicate=PROG[name]
        )

    def break_on(self, text: str, depth: int | None = None) -> FieldBreakpoint:
        """The breakpoint for a field, an attribute of a class, or an element."""
        cell = self._cell_named(text, depth)
        subject, description = cell.subject, self._cell_text(cell)
        if cell.heir:  # it also stops once the instance gets a value of its own
            return self.field_breakpoint(cell.heir, cell.predicate.local)
        if isinstance(subject, Entry):
            return ElementBreakpoint(
                description=description, subject=subject, predicate=cell.predicate, container=subject.holder
            )
        return FieldBreakpoint(description=description, subject=subject, predicate=cell.predicate)

    def who(self, text: str, depth: int | None = None) -> str:
        """Names the statement that last wrote a field, an attribute of a class, or an element."""
        cell = self._cell_named(text, depth)
        runtime, display = self.runtime, self.evaluator.display
        write = runtime.last_write(cell.subject, cell.predicate)
        moment = runtime.moment(write.step) if write else None
        if write is None or moment is None:
            unknown = f"{self._cell_text(cell)} was last written before history starts, at step {runtime.first_step}"
            return f"{unknown}; {runtime.history_advice}"
        return "\n".join(moment_lines(replace(moment, unrecorded=write.unrecorded), write_text(write, display)))

    def origin(self, text: str, depth: int | None = None) -> str:
        """Follows the value of `OBJECT.FIELD`, or of a variable, back to the line that made it."""
        runtime, depth, text = self.runtime, depth or self.runtime.depth, text.strip()
        if not text:
            raise InputError("origin takes a variable or a field, such as node or Node#7.parent")
        if not isinstance(runtime, Tracing):
            raise InputError("origin needs a recorded run, of SMOL or of Python")
        if text.isidentifier() and text not in (names := dict(runtime.variables(depth))):
            raise InputError(f"this frame has no variable {text}{did_you_mean(text, names)}")
        holder, name = (depth, text) if text.isidentifier() else self._followed_field(text, depth)
        with self.evaluator.budget.within(self.control.watch_timeout):
            found = origin_of(self.evaluator, runtime, holder, name) if runtime.first_step < runtime.step else None
        if found is None:
            return f"the history does not say where {text} has its value from; {runtime.history_advice}"
        value, links = found
        return "\n".join(
            map(printable, [f"{text} is {value.text}, which was", *(f"  {each}" for each in origin_lines(links))])
        )

    def _followed_field(self, text: str, depth: int) -> tuple[Node, str]:
        cell = self._cell_named(text, depth)
        if isinstance(cell.subject, Entry) or cell.predicate in LOCAL:
            what = "an element" if isinstance(cell.subject, Entry) else "an attribute of a class"
            raise InputError(f"origin cannot start at {what}; 'who {text}' names the statement that wrote it")
        return cell.subject, cell.predicate.local


def _identities(answer: Answer) -> Sequence[Hashable]:
    """What each row is compared by. A violation stays the same one when only its message changes."""
    if isinstance(answer.result, Violations):
        return [finding for finding, _ in answer.result.items]
    return answer.table.rows
