"""What can be expanded in the editor: frames, objects, and the rows of an answer, page by page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from semdbg_dap.transport import Json
from semdbg_debugger.output.text import violation_text
from semdbg_debugger.session import Delta, Session
from semdbg_knowledge.engine.answers import Answer, Row, Truth, Value, Violations
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, datatype_of
from semdbg_knowledge.source.errors import InputError, grouped
from semdbg_knowledge.watches.reports import Violation

_UNPAGED = 1000  # for an editor that asks for everything; the rest is one more level down


@dataclass(frozen=True)
class Container:
    """Something that the editor can expand. Its children are made only when they are asked for.

    `named` gives the named children, and `indexed` each of the numbered ones, from `first` up to `size`.
    `holder` is what `setVariable` writes to: an object, or the depth of a frame.
    """

    named: Callable[[], list[Json]] = list
    size: int = 0
    indexed: Callable[[int], Json] | None = None
    holder: Node | int | None = None
    depth: int | None = None
    first: int = 0


class Variables:
    """Turns values and answers into DAP's variables, and keeps the container behind each `variablesReference`.

    References hold until the program moves. They lie above `least`.
    """

    def __init__(self, session: Session, least: int = 0) -> None:
        self._session = session
        self._state = session.evaluator.state
        self._containers: dict[int, Container] = {}
        self._least = self._last = least

    @property
    def _display(self) -> Display:
        return self._session.evaluator.display

    def forget(self) -> None:
        self._containers.clear()

    def container(self, reference: int) -> Container:
        if reference not in self._containers:
            raise InputError("that value is from an earlier stop")
        return self._containers[reference]

    def _add(self, container: Container) -> int:
        self._last = max(self._least, self._last % (2**31 - 1)) + 1
        self._containers[self._last] = container
        return self._last

    def children(self, reference: int, kind: str | None, start: int, count: int) -> list[Json]:
        container = self.container(reference)
        named = container.named() if kind != "indexed" else []
        if container.indexed is None or kind == "named":
            return named[start : start + count if count else None]
        first = container.first + start
        end = min(container.size, first + (count or _UNPAGED))
        rows = [container.indexed(index) for index in range(first, end)]
        if not count and end < container.size:
            rest = self._add(Container(size=container.size, indexed=container.indexed, first=end))
            rows.append({"name": "…", "value": f"{container.size - end} more", "variablesReference": rest})
        return rows + ([] if count else named)

    def scope(self, depth: int) -> int:
        def variables() -> list[Json]:
            return [self.variable(name, node, name, depth) for name, node in self._session.runtime.variables(depth)]

        return self._add(Container(variables, holder=depth, depth=depth))

    def variable(self, name: str, node: Node | None, expression: str | None = None, depth: int | None = None) -> Json:
        """A node as a DAP variable.

        `expression` gives the value again, for "Add to Watch". A value that has one is reachable, so it is not tested
        for being garbage.
        """
        if node is None:
            return {"name": name, "value": "", "variablesReference": 0}
        text = self._display.full(node) if expression else self._display.marked(node)
        variable = {"name": name, "value": text, "type": self._type(node), "variablesReference": 0}

        def fields() -> list[Json]:
            return [
                self.variable(key, value, expression and f"{expression}.{key}", depth)
                for key, value in self._state.fields(node)
            ]

        if (found := self._state.elements(node)) is not None:
            elements = list(found)

            def element(index: int) -> Json:
                return self.variable(f"[{index}]", elements[index], None, depth)

            reference = self._add(Container(fields, len(elements), element, holder=node, depth=depth))
            variable |= {"variablesReference": reference, "indexedVariables": len(elements), "namedVariables": 2}
        elif self._state.fields(node):
            variable["variablesReference"] = self._add(Container(fields, holder=node, depth=depth))
        return variable | ({"evaluateName": expression} if expression else {})

    def _type(self, node: Node) -> str:
        if datatype := datatype_of(node):
            return datatype.local
        if node is NULL:
            return "null"
        return "IRI" if isinstance(node, Iri) else self._display.brief(node).partition("#")[0]

    def answer(self, answer: Answer, delta: Delta, text: str, depth: int) -> Json:
        """The body of a response to `evaluate`."""
        if isinstance(answer.result, Value):
            is_path = all(part.isidentifier() for part in text.split("."))
            variable = self.variable("", answer.result.node, text if is_path else None, depth)
            shared = ("type", "variablesReference", "indexedVariables", "namedVariables")
            return {"result": variable["value"]} | {key: variable[key] for key in shared if key in variable}
        summary = answer.summary + "".join(f", warning: {warning.summary}" for warning in grouped(answer.warnings))
        rows = () if isinstance(answer.result, Truth) else answer.table.rows
        if not rows and (not delta.lost or isinstance(answer.result, Truth)):
            return {"result": summary, "variablesReference": 0}
        columns = answer.table.columns

        def row(index: int) -> Json:
            shown = self._row(str(index), columns, rows[index], depth)
            if isinstance(answer.result, Violations):
                item = answer.result.items[index]
                shown["value"] = violation_text(Violation(*item), self._display) + self._display.mark(item[0].focus)
            return shown | ({"name": f"{index} (new)"} if index in delta.gained else {})

        def lost() -> list[Json]:
            gone = Container(
                size=len(delta.lost), indexed=lambda index: self._row(str(index), columns, delta.lost[index], depth)
            )
            entry = {"name": "lost", "value": f"{gone.size} since the last stop", "indexedVariables": gone.size}
            return [entry | {"variablesReference": self._add(gone)}] if delta.lost else []

        reference = self._add(Container(lost, len(rows), row))
        counts = {"indexedVariables": len(rows), "namedVariables": int(bool(delta.lost))}
        return {"result": f"{summary}{delta}", "variablesReference": reference, **counts}

    def _row(self, name: str, columns: Sequence[str], row: Row, depth: int) -> Json:
        if len(row) == 1:
            return self.variable(name, row[0], depth=depth)
        cells = [(column, node) for column, node in zip(columns, row, strict=True) if node is not None]
        text = ", ".join(f"{column}: {self._display.brief(node)}{self._display.mark(node)}" for column, node in cells)
        container = Container(lambda: [self.variable(column, node, depth=depth) for column, node in cells])
        return {"name": name, "value": text, "variablesReference": self._add(container)}
