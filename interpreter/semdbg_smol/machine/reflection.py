"""The statements through which a program queries its own graph, and acts on the answer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from semdbg_knowledge.engine.answers import Answer, Table, Truth, focus_column
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.terms import NULL, TRUE, Literal, Node, boolean, double, lexical_form
from semdbg_knowledge.rdf.tokens import first_token, number_literal
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError
from semdbg_knowledge.source.places import Place, Source
from semdbg_smol.machine.evaluation import Evaluator, described
from semdbg_smol.machine.memory import Frame, Modelled, Object
from semdbg_smol.machine.world import Heap, World
from semdbg_smol.program import Class
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.clauses import classifier
from semdbg_smol.types.expressions import type_of_value
from semdbg_smol.types.system import Type

_DEFAULTS: dict[str, Node] = {"String": "", "Boolean": TRUE, "Double": double(0.0), "Int": 0}
Row = Mapping[str, Node]


class Reflection:
    """Runs a program's queries, `adapt` and `classify`, and turns their answers into SMOL values and objects."""

    def __init__(self, world: World, heap: Heap) -> None:
        self._world = world
        self._heap = heap
        self._warned: set[Place] = set()
        self._sources: dict[str, Source] = {}
        self._checker = world.code.checker

    def query(self, statement: tree.Assign, query: tree.Query, frame: Frame) -> Node:
        """The value of a query: a Boolean for `validate`, new objects in a list for `construct`, else a list."""
        evaluator = Evaluator(frame, self._world.read)
        text = evaluator.value(query.text)
        if not isinstance(text, str):
            raise ProgramError(f"a query must be a string, not {described(text)}", query.text.place)
        written = query.text.content if isinstance(query.text, tree.Constant) else None
        source = written or self._sources.setdefault(text, Source(text, f"<the query at {query.place}>"))
        arguments = {str(position): evaluator.value(argument) for position, argument in enumerate(query.arguments, 1)}
        list_class = None if query.keyword == "validate" else self._list_class(query)
        answer = self._ask(source, query.notation, dict(frame.variables()) | arguments, query.place)
        if list_class is None:
            return boolean(not answer.fires)
        table, wanted = _table(answer, source), self._target_type(statement, frame)
        element = wanted.arguments[0] if wanted and wanted.arguments else None
        if query.keyword != "construct":
            column = focus_column(table.columns)
            nodes = (row[column] for row in table.rows if row[column] is not None)
            return self._linked_list(list_class, [self._value(node, element, query.place) for node in nodes])
        cls = self._checker.types.class_of(element) if element else None
        if cls is None or cls.is_abstract:
            raise ProgramError("construct must be assigned to a List of a class that can be created", query.place)
        drafts = [self._draft(cls, {}, row, query.place) for row in _rows(table)]
        return self._linked_list(list_class, [self._heap.add(draft) for draft in drafts])

    def _target_type(self, statement: tree.Assign, frame: Frame) -> Type | None:
        """The declared type of what the statement assigns to, if the program is typed."""
        if not self._world.code.program.is_typed or statement.target is None:
            return None
        if statement.declared:
            return self._checker.types.resolve(statement.declared, frame.method.owner)
        body = self._checker.body(frame.method)
        return body.found.get(statement.target) or body.of(statement.target)  # the latter for what the user typed

    def _ask(self, source: Source, notation: str, bindings: Row, place: Place) -> Answer:
        try:
            return self._world.select(source, notation, bindings)
        except InputError as error:
            raise ProgramError(error.message, error.place or place) from None

    def _list_class(self, query: tree.Query) -> type[Object]:
        cls = self._world.code.classes.get("List")
        if cls is None or not {"content", "next"} <= cls.attributes.keys():
            raise ProgramError("a query's answer needs a class List with the fields content and next", query.place)
        return cls

    def _linked_list(self, cls: type[Object], values: Sequence[Node]) -> Node:
        """Adds a linked list of the values to the heap. The empty list is null."""
        drafts = [self._heap.draft(cls, {"content": value}) for value in values]
        links = [self._heap.add(draft) for draft in drafts]
        for link, following in pairwise(links):
            setattr(link, cls.attributes["next"], following)
        return links[0] if links else NULL

    def _draft(self, cls: Class, kept: Row, row: Row, place: Place) -> Object:
        """Drafts an object from a row of an answer.

        A field's value comes from `kept`, else from the column of its name, else from its initial value or its type's
        default.
        """
        types, values = self._checker.types, dict(kept)
        for name, field in cls.fields.items():
            kind = types.field(types.raw(cls), name)
            if name in row and name not in kept:
                values[name] = self._value(row[name], kind, place)
            elif kind and not field.initial:
                values.setdefault(name, _DEFAULTS.get(kind.name, NULL))
        return self._heap.draft(self._world.code.classes[cls.name], values)

    def _value(self, node: Node | None, wanted: Type | None, place: Place) -> Node:
        """A node of an answer as a SMOL value. One that does not fit the wanted type is kept, with a warning."""
        assert node is not None
        value, types = _converted(node, wanted), self._checker.types
        found = types.raw(value.cls) if isinstance(value, Object) and value.cls else type_of_value(value)
        if wanted and not wanted.is_variable and not types.fits(found, wanted) and place not in self._warned:
            self._warned.add(place)
            hint = "; for its object, ask for domain:models some (…)" if isinstance(value, Modelled) else ""
            self._world.warn(Diagnostic(f"the query gives {described(value)}, which is no {wanted}{hint}", place))
        return value

    def adapt(self, item: Object, frame: Frame, place: Place) -> None:
        """Moves an object to the first class that fits it, if any does."""
        assert item.cls
        root = item.cls.adaptation_root
        if not item.cls.variants:
            raise ProgramError(f"no subclass of {root.name} has classifies, so adapt cannot choose one", place)
        if item is frame.this:
            return
        kept = {name: getattr(item, item.attributes[name]) for name in root.fields}
        context = next((kept[name] for name, field in root.fields.items() if field.modifier == "context"), item)
        if found := self._fitting_variant(item.cls, item, context, place):
            cls, row = found
            if cls is item.cls:  # an object that stays in its class keeps each field that the row does not give
                kept = {name: getattr(item, item.attributes[name]) for name in cls.fields if name not in row} | kept
            self._heap.become(item, self._draft(cls, kept, row, place))

    def classify(self, statement: tree.Assign, context: Object, frame: Frame) -> Node:
        """A new object of the class that fits the context, among those that the target can hold."""
        wanted = self._target_type(statement, frame)
        declared = self._checker.types.class_of(wanted) if wanted else None
        if declared is None or not declared.variants:
            raise ProgramError("classify needs a target whose class has subclasses with classifies", statement.place)
        found = self._fitting_variant(declared, context, context, statement.place)
        if not found:
            clauses = [variant.syntax.classifies for variant in declared.variants]
            by_model = any(classifier(clause)[0] == "owl" for clause in clauses if clause)
            hint = "; a class expression is tested on the node that it models" if by_model else ""
            raise ProgramError(
                f"no subclass of {declared.adaptation_root.name} fits {context!r}{hint}", statement.place
            )
        cls, row = found
        kept = {name: context for name, field in cls.fields.items() if field.modifier == "context"}
        return self._heap.add(self._draft(cls, kept, row, statement.place))

    def _fitting_variant(self, cls: Class, item: Object, context: Node, place: Place) -> tuple[Class, Row] | None:
        """The first variant whose `classifies` holds, with the values that its queries give for its new fields."""
        bindings = {"this": item, "context": context, "parent": PROG[cls.adaptation_root.name]}
        for variant in cls.variants:
            assert variant.syntax.classifies
            notation, source = classifier(variant.syntax.classifies)
            answer = self._ask(source, notation, bindings, place)
            fits = (context,) in answer.table.rows if notation == "owl" else answer.fires
            if fits:
                if retrieves := variant.syntax.retrieves:
                    return variant, _new_fields(variant, self._ask(retrieves, "sparql", bindings, place), retrieves)
                has_values = notation == "sparql" and not isinstance(answer.result, Truth)
                return variant, _new_fields(variant, answer, source) if has_values else {}
        return None


def _new_fields(variant: Class, answer: Answer, source: Source) -> Row:
    """Values for the variant's own fields, from the answer's first row.

    Columns go to the fields of their names. If no column is named after a field, they go to the fields in order.
    """
    table = _table(answer, source)
    rows = _rows(table)
    if not rows:
        raise ProgramError(f"the object fits {variant.name}, but its retrieves query has no answer", source.place(0))
    fields = [field.text for field in variant.syntax.fields if not field.initial]
    if set(fields) & set(table.columns):
        return rows[0]
    return {field: rows[0][column] for field, column in zip(fields, table.columns, strict=False) if column in rows[0]}


def _table(answer: Answer, source: Source) -> Table:
    table = answer.table
    if not table.columns or table.unit == "triple":
        raise ProgramError("a program's query must be a SELECT with at least one variable", source.place(0))
    return table


def _rows(table: Table) -> list[Row]:
    """Each row by column name, without its unbound columns."""
    return [
        {name: node for name, node in zip(table.columns, row, strict=True) if node is not None} for row in table.rows
    ]


def _converted(node: Node, wanted: Type | None) -> Node:
    """Converts a literal towards the wanted type. Any number becomes an Int or a Double.

    Data often has numbers as text, so a string that is a number becomes one where a number is wanted.
    """
    name = wanted and wanted.name
    if name == "String" and isinstance(node, Literal | int):
        return lexical_form(node)
    if name in ("Int", "Double") and isinstance(node, str):
        token = first_token(node)
        if token.kind == "number" and token.text == node:
            node = number_literal(node)
    number = number_of(node)
    if number is None:
        return node
    if name == "Int" and isinstance(number, Decimal) and number == int(number):
        return int(number)
    return double(float(number)) if isinstance(number, float | Decimal) or name == "Double" else number
