"""The answers that watches give, in a form that is the same for every notation."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from semdbg_knowledge.rdf.namespaces import SH
from semdbg_knowledge.rdf.terms import TRUE, Iri, Node, Triple
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import Diagnostic, counted, incomplete

INCOMPLETE = "no violation found, but the check is incomplete"  # the verdict in place of "conforms"

Row: TypeAlias = tuple[Node | None, ...]


@dataclass(frozen=True, slots=True)
class Finding:
    """One reason why a watch fires: a row of its answer, or a SHACL result.

    A finding compares equal from state to state for as long as it holds. `source` is the watch's text or the shape's
    IRI, and `focus` is the node that the finding is about. `origin` is for the watch's own use.
    """

    source: str
    focus: Node | None
    row: Row = ()
    path: str | None = None
    value: Node | None = None
    component: Iri | None = None
    severity: Iri = SH.Violation
    origin: Hashable = None

    @property
    def order(self) -> tuple[object, ...]:
        """The key by which findings are sorted for output."""
        details = (self.source, self.path or "", self.component.text if self.component else "")
        return order_key(self.focus), details, order_key(self.value), row_order(self.row)


def row_order(row: Row) -> tuple[object, ...]:
    return tuple(map(order_key, row))


def focus_column(columns: Sequence[str]) -> int:
    """The index of the column that holds the node which a row is about: `?obj`, or else the first."""
    return columns.index("obj") if "obj" in columns else 0


@dataclass(frozen=True)
class Table:
    """A result made of rows, such as that of a SELECT query. `unit` is the noun by which its rows are counted."""

    columns: tuple[str, ...]
    rows: Sequence[Row]
    unit: str = "row"


@dataclass(frozen=True)
class Truth:
    """A result that is true or false, such as that of an ASK query."""

    value: bool


@dataclass(frozen=True)
class Triples:
    """The result of a CONSTRUCT or DESCRIBE query."""

    triples: Sequence[Triple]


@dataclass(frozen=True)
class Violations:
    """The result of checking shapes or axioms: the findings, each with its message."""

    items: Sequence[tuple[Finding, str]]


@dataclass(frozen=True)
class Value:
    """The result of an expression in the program's language. `node` is None after a statement."""

    node: Node | None


Result: TypeAlias = Table | Truth | Triples | Violations | Value


@dataclass(frozen=True)
class Answer:
    """A watch's result in one state, together with the warnings that go with it."""

    result: Result
    warnings: Sequence[Diagnostic] = ()

    @property
    def fires(self) -> bool:
        """Whether the result is true or has rows, which is what makes a breakpoint stop."""
        match self.result:
            case Truth(value):
                return value
            case Value(node):
                return node is TRUE
        return bool(self.table.rows)

    @property
    def table(self) -> Table:
        """The result as a table, whatever its kind. True is one empty row, and false is no row."""
        match self.result:
            case Table():
                return self.result
            case Triples(triples):
                return Table(("subject", "predicate", "object"), triples, "triple")
            case Violations(items):
                rows = [
                    (item.focus, item.path, item.value, _source(item), item.component, item.severity, message)
                    for item, message in items
                ]
                columns = ("focus", "path", "value", "source", "component", "severity", "message")
                return Table(columns, rows, "violation")
            case Value(node):
                return Table(("value",), [] if node is None else [(node,)])
        return Table((), [()] if self.result.value else [])

    @property
    def summary(self) -> str:
        match self.result:
            case Truth(value):
                return "true" if value else "false"
            case Violations(items) if items:
                return counted(len(items), "violation")
            case Violations():
                return INCOMPLETE if incomplete(self.warnings) else "conforms"
        table = self.table
        return counted(len(table.rows), table.unit)


def _source(finding: Finding) -> Node:
    is_named_shape = finding.component and not finding.source.startswith("_:")
    return Iri(finding.source) if is_named_shape else finding.source
