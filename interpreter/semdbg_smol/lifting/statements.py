"""A program's statements and expressions as triples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, SMOL
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Iri, Node, Triple
from semdbg_smol.machine.memory import printed
from semdbg_smol.program import Program
from semdbg_smol.syntax import tree

_STATEMENT_KINDS = (
    "Sequence Assign Call Create Sparql Owl Shacl Destroy Adapt Simulation Influx Return If While Print Debug Skip"
)
_COMMANDS = {
    "destroy": "Destroy",
    "adapt": "Adapt",
    "classify": "Adapt",
    "simulate": "Simulation",
    "INFLUXDB": "Influx",
}
_OTHER_CLASSES = "LiteralExpression ArithExpression LocalVarLocation OwnVarLocation OthersVarLocation Parameter Operand"
_PROPERTIES = """
    Line first second hasGuard hasThenBranch hasElseBranch hasLoopBody hasTarget hasValue hasStmtExpr hasQuery hasCallee
    hasMethodName hasClassName hasParameter hasParameterIndex hasParameterValue hasName hasExpr hasLiteral hasTag hasOp
    hasOperand hasOperandIndex hasOperandValue
"""
TYPES = (
    *(SMOL[f"{kind}Statement"] for kind in _STATEMENT_KINDS.split()),
    *(SMOL[name] for name in _OTHER_CLASSES.split()),
)
PREDICATES = (*(SMOL[name] for name in _PROPERTIES.split()), DBG.line)


def statement_names(program: Program, implicit: Iterable[tree.Statement]) -> dict[tree.Statement, Iri]:
    """An IRI for each statement, `prog:stmt1` and so on, in the order of the text.

    The `implicit` ones that the text does not have, the returns at the ends of methods, come last.
    """
    written = (part for method in program.own_methods for part in method.parts if isinstance(part, tree.Statement))
    distinct = dict.fromkeys([*written, *implicit])
    return {statement: PROG[f"stmt{number}"] for number, statement in enumerate(distinct, 1)}


class StatementTriples:
    """Builds the `triples` that describe the named statements and all that is inside them.

    Classes and properties are given by their local names in `smol:`. A property whose value is None is left out.
    """

    def __init__(self, program: Program, names: dict[tree.Statement, Iri]) -> None:
        self.triples: list[Triple] = []
        self._names = names
        self._counts: Counter[str] = Counter()
        for statement, name in names.items():
            kind, properties = self._statement(statement)
            line = statement.place.line
            self._describe(name, f"{kind}Statement", [*properties, ("Line", line)])
            self.triples.append((name, DBG.line, line))
        for method in program.own_methods:
            self._block(method.syntax.body)

    def _describe(self, subject: Iri, kind: str, properties: Sequence[tuple[str, Node | None]]) -> Iri:
        self.triples.append((subject, RDF.type, SMOL[kind]))
        self.triples += [(subject, SMOL[name], value) for name, value in properties if value is not None]
        return subject

    def _node(self, stem: str, kind: str, *properties: tuple[str, Node | None]) -> Iri:
        """Describes a new node, whose name is the stem with the next number."""
        self._counts[stem] += 1
        return self._describe(PROG[f"{stem}{self._counts[stem]}"], kind, properties)

    def _block(self, block: tree.Block) -> Iri | None:
        """The node for a block: a chain of sequence nodes, or its only statement, or None if it is empty."""
        rest = None
        for statement in reversed(block):
            first = self._names[statement]
            rest = self._node("seq", "SequenceStatement", ("first", first), ("second", rest)) if rest else first
        return rest

    def _statement(self, statement: tree.Statement) -> tuple[str, list[tuple[str, Node | None]]]:
        """The statement's kind and its properties."""
        match statement:
            case tree.Assign(_, target, value):
                kind, properties = self._action(value)
                return kind, [("hasTarget", self._expression(target) if target else None), *properties]
            case tree.If(_, _, guard, then, otherwise):
                branches = [("hasThenBranch", self._block(then)), ("hasElseBranch", self._block(otherwise))]
                return "If", [("hasGuard", self._expression(guard)), *branches]
            case tree.While(_, _, guard, body):
                return "While", [("hasGuard", self._expression(guard)), ("hasLoopBody", self._block(body))]
            case tree.Return(_, result):
                return "Return", [("hasValue", self._expression(result))]
            case tree.Print(_, shown):
                return "Print", [("hasStmtExpr", self._expression(shown))]
        return "Debug" if isinstance(statement, tree.Breakpoint) else "Skip", []

    def _action(self, value: tree.Expression | tree.Action) -> tuple[str, list[tuple[str, Node | None]]]:
        if not isinstance(value, tree.Action):
            return "Assign", [("hasValue", self._expression(value))]
        arguments = self._numbered("Parameter", value.arguments)
        match value:
            case tree.Call(_, receiver, name):
                return "Call", [("hasCallee", self._expression(receiver)), ("hasMethodName", name.text), *arguments]
            case tree.New(_, name):
                return "Create", [("hasClassName", name.text), *arguments]
            case tree.Command(_, keyword):
                return _COMMANDS[keyword], arguments
        return value.notation.title(), [("hasQuery", self._expression(value.text)), *arguments]

    def _numbered(self, kind: str, expressions: Sequence[tree.Expression]) -> list[tuple[str, Node | None]]:
        """A property for each parameter or operand, which leads to a node with its index and its value."""
        parts = [
            ((f"has{kind}Index", i), (f"has{kind}Value", self._expression(part))) for i, part in enumerate(expressions)
        ]
        return [(f"has{kind}", self._node("arg", kind, *properties)) for properties in parts]

    def _expression(self, expression: tree.Expression) -> Iri:
        match expression:
            case tree.Constant(_, value):
                return self._node("expr", "LiteralExpression", ("hasLiteral", printed(value)), ("hasTag", _tag(value)))
            case tree.Field(_, tree.This(), name):
                return self._node("expr", "OwnVarLocation", ("hasName", name.text))
            case tree.Field(_, holder, name):
                return self._node(
                    "expr", "OthersVarLocation", ("hasExpr", self._expression(holder)), ("hasName", name.text)
                )
            case tree.Operation(_, sign, operands):
                return self._node("expr", "ArithExpression", ("hasOp", sign), *self._numbered("Operand", operands))
        return self._node("expr", "LocalVarLocation", ("hasName", expression.place.text))


def _tag(value: Node) -> str:
    """The value of `smol:hasTag` for a literal."""
    if value is SMOL.unit:
        return "unit"
    if value is NULL or value is TRUE or value is FALSE:
        return "null" if value is NULL else "boolean"
    if isinstance(value, int):
        return "integer"
    return "string" if isinstance(value, str) else "double"
