"""The facts and concepts that a text declares, wherever in it, and the files that it imports."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from semdbg_concept.inference.lists import formulas_of, is_written_as_list
from semdbg_concept.outline import TOP_LEVEL, walk
from semdbg_concept.syntax.tree import Definition, Expression, Statement
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import Term

PLAIN_KEY = "key of an object"


@dataclass(eq=False)
class Declaration:
    """One place that declares a name: a fact, a definition, or a builder's call.

    `place` covers the name, and `extent` the whole statement. It `is_open` if it may have more attributes than are
    listed.
    """

    name: str
    kind: str
    place: Place | None
    attributes: dict[str, Place | None] = field(default_factory=dict)
    definition: Definition | None = None
    extent: Place | None = None
    is_open: bool = False

    def terms(self) -> Iterator[Term]:
        for role in (Role.CLASS, Role.PROPERTY) if self.kind == "relation" else (Role.CLASS,):
            yield Term(PROG[self.name], role, self.place, self.kind)
        for name, place in self.attributes.items():
            if name:
                yield Term(PROG[name], Role.PROPERTY, place, f"attribute of {self.name}")


class Declarations:
    """All that one text declares and imports, collected in a walk over its tree.

    It `is_open` if it computes the name of a fact, a concept or a file. `keys` are those that objects have or are
    tested for, `assigned` the variables that change, and `top` the definitions outside any function. `list_keys`
    are the attributes that may hold lists.
    """

    def __init__(self, program: Statement) -> None:
        self.all: list[Declaration] = []
        self.files: list[Expression] = []
        self.globals: set[str] = set()
        self.keys: set[str] = set()
        self.assigned: set[str] = set()
        self.list_keys: set[str] = set()
        self.definitions: list[Definition] = []
        self.blocks: list[Place] = []
        self.is_open = False
        self.variables: set[str] = set()
        self.top: list[Definition] = []
        for node, function in walk(program):
            if isinstance(node, Statement):
                self._statement(node)
                if node.kind == "concept" and function == TOP_LEVEL:
                    self.top.append(node.value)
            elif isinstance(node, Expression):
                self._expression(node)

    def _statement(self, statement: Statement) -> None:
        if statement.variable:
            self.variables.add(statement.variable.text)
        elif statement.kind == "concept":
            definition: Definition = statement.value
            kind = "relation" if definition.is_relation else "concept"
            own: dict[str, Place | None] = {each.name: each.place for each in definition.attributes}
            self.all.append(Declaration(definition.name, kind, definition.place, own, definition, statement.place))
            self.blocks.append(statement.place)
            self.definitions.append(definition)
            for name in own:
                formulas = formulas_of(name, definition)
                if any(map(self._may_be_list, formulas)):
                    self.list_keys.add(name)
        elif statement.kind == "use" or (statement.kind == "concepts" and statement.value == "file"):
            what = statement.expressions[0]
            if what and is_text(what):
                self.files.append(what)
            elif what and (statement.kind, what.kind) != ("use", "name"):
                self.is_open = True

    def _may_be_list(self, formula: Expression) -> bool:
        return is_written_as_list(formula) or (formula.kind in ("name", "member") and formula.value in self.list_keys)

    def _expression(self, expression: Expression) -> None:
        kind, parts = expression.kind, expression.parts
        if kind == "name":
            self.globals.add(expression.value)
        elif kind == "object":
            self.keys.update(expression.value)
            entries = zip(expression.value, parts, strict=True)
            self.list_keys.update(key for key, part in entries if part.kind not in ("constant", "operation"))
        elif kind == "function":
            self.blocks.append(expression.place)
            self.variables.update(place.text for place in expression.names)
        elif kind == "assignment":
            names = self.assigned if parts[0].kind == "name" else self.keys
            names.add(str(parts[0].value))
        elif kind == "fact":
            self._fact(expression.value, head(expression.place, expression.value), parts[0], expression.place)
        elif kind == "call":
            self._call(expression)

    def _call(self, expression: Expression) -> None:
        callee, parts = callee_of(expression), expression.parts
        if callee == "defined":
            self.keys.update(part.value for part in expression.walk() if part.kind == "member")
        elif callee == "Fact" or callee.startswith("Concepts.build"):
            name = first_text(parts[1]) if len(parts) > 1 else None
            if name is None:
                self.is_open = True
            elif callee == "Fact":
                self._fact(name.value, inside(name.place), parts[-1], expression.place)
            else:
                kind = "relation" if callee.endswith("Relation") else "concept"
                self.all.append(Declaration(name.value, kind, inside(name.place), is_open=True))
        elif parts[0].kind == "member" and parts[0].value in ("attributes", "with"):
            built = built_by(expression)
            items = parts[1].parts if len(parts) > 1 else ()
            names = list(filter(None, map(first_text, items)))
            if built and names:
                own: dict[str, Place | None] = {name.value: inside(name.place) for name in names}
                self.all.append(Declaration(built.value, "concept", inside(built.place), own, is_open=True))

    def _fact(self, name: str, place: Place, fields: Expression, extent: Place) -> None:
        is_plain = fields.kind == "object"
        own: dict[str, Place | None] = {}
        if is_plain:
            own = dict(zip(fields.value, map(inside, fields.names), strict=True))
        self.all.append(Declaration(name, "fact", place, own, None, extent, not is_plain))


def callee_of(expression: Expression) -> str:
    """The name that a call calls, as `f` or `Library.f`. It is empty for anything else."""
    callee = expression.parts[0] if expression.kind == "call" else None
    if callee and callee.kind == "member" and callee.parts[0].kind == "name":
        return f"{callee.parts[0].value}.{callee.value}"
    return callee.value if callee and callee.kind == "name" else ""


def built_by(call: Expression) -> Expression | None:
    """The name that a chain of a builder's calls starts with."""
    while call.kind == "call" and call.parts[0].kind == "member":
        if callee_of(call).startswith("Concepts.build"):
            return first_text(call.parts[1]) if len(call.parts) > 1 else None
        call = call.parts[0].parts[0]
    return None


def is_text(expression: Expression) -> bool:
    return expression.kind == "constant" and isinstance(expression.value, str)


def first_text(expression: Expression) -> Expression | None:
    """The string literal that names something for a builder: the expression itself, or the head of a list."""
    first = expression.parts[0] if expression.kind == "list" and expression.parts else expression
    return first if is_text(first) else None


def inside(place: Place) -> Place:
    """The place without its quotes, if it has any."""
    return place.source.place(place.start + 1, place.end - 1) if place.text[:1] in ("'", '"') else place


def head(place: Place, name: str) -> Place:
    """The start of the place, as far as the name reaches."""
    return place.source.place(place.start, place.start + len(name))
