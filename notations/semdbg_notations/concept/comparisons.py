"""The comparisons that the definitions of concepts make between the objects of a state, their fields and constants."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from semdbg_concept.outline import parent_name, walk
from semdbg_concept.syntax.tree import Definition, Expression, Statement
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG, PROG
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import ELEMENTS
from semdbg_knowledge.watches.comparisons import CONTAINERS, Advice, Comparison, Constants, Reached, Sense, Side
from semdbg_notations.concept.heap import node_of

_ADVICE = Advice("to go by the member's name, compare its .name with '{name}'", "write x in list", "length")
_OPERATORS = ("=", "==", "===", "!=", "!==", "<", "<=", ">", ">=")
_OVER_ELEMENTS = ("filter", "find", "map", "forEach")

# What each name in scope stands for. It is None for one of which nothing is known.
Names = Mapping[str, Reached | None]


def definitions_in(programs: Iterable[Statement]) -> dict[str, list[Definition]]:
    """The concepts and relations that the programs declare, by name."""
    found: dict[str, list[Definition]] = {}
    for part, _ in (each for program in programs for each in walk(program)):
        if isinstance(part, Statement) and part.kind == "concept":
            found.setdefault(part.value.name, []).append(part.value)
    return found


class ComparisonReader:
    """Lists the comparisons in a search, and in the `definitions` of all the concepts that it rests on."""

    def __init__(self, definitions: Mapping[str, Sequence[Definition]], vocabulary: Vocabulary) -> None:
        self._definitions = definitions
        self._vocabulary = vocabulary
        self._visited: set[str] = set()

    def behind(self, concepts: Collection[str]) -> Iterator[Comparison]:
        """Those of the named concepts, unless they have been listed before."""
        for name in concepts:
            if name not in self._visited:
                self._visited.add(name)
                for definition in self._definitions.get(name, ()):
                    yield from self._in_definition(definition, {})

    def _instances(self, name: str | None, seen: tuple[str, ...] = ()) -> Reached | None:
        """The objects among which a concept's instances are: those of a class, or of one from which it only selects."""
        if name is None or name in seen:
            return None
        if name not in self._definitions:
            cls = self._vocabulary.bare(name, Role.CLASS)
            return Reached((cls,)) if cls in self._vocabulary.schema.classes else None
        definition, *others = self._definitions[name]
        if others or definition.attributes or len(definition.inherited) != 1:
            return None
        parent = next(each for each in definition.parents if each.alias == definition.inherited[0])
        return self._instances(parent_name(parent), (*seen, name))

    def _in_definition(self, definition: Definition, outer: Names) -> Iterator[Comparison]:
        parents = {parent.alias: self._instances(parent_name(parent)) for parent in definition.parents}
        names = dict(outer)
        inherited_first = [*definition.inherited, *parents]
        for objects in (parents.get(alias) for alias in reversed(inherited_first)):
            fields = self._vocabulary.properties_of(objects.classes) if objects else ()
            names |= {field.local: objects.then(field) for field in fields if objects}
        if None in parents.values():  # a plain name may then be an attribute of which we know nothing
            names = dict.fromkeys(names) | {name: outer[name] for name in outer}
        names |= dict.fromkeys(attribute.name for attribute in definition.attributes)
        names |= parents
        for parent in definition.parents:
            if isinstance(parent.source, Definition):
                yield from self._in_definition(parent.source, names)
            elif name := parent_name(parent):
                yield from self.behind([name])
            for each in parent.attributes:
                if each.value:
                    field = self._member(parents[parent.alias], each.name)
                    yield from _compared(field, self._side(each.value, names), each.value.place)
        for expression in (*definition.conditions, *(each.value for each in definition.attributes)):
            if expression:
                yield from self.within(expression, names)

    def within(self, expression: Expression, names: Names) -> Iterator[Comparison]:
        """Those in an expression and in all its parts."""
        kind, value, parts, place = expression.kind, expression.value, expression.parts, expression.place
        if kind == "nested":
            yield from self._in_definition(value[1], names)
        elif kind == "search" and isinstance(parts[0].value, str):
            yield from self._in_search(expression, names)
        elif kind == "operation" and value in _OPERATORS:
            yield from _compared(self._side(parts[0], names), self._side(parts[1], names), place)
        elif kind == "operation" and value == "in":
            yield from self._contained(parts[0], parts[1], names, place)
        elif kind == "member" and value == "size" and PROG.size in self._vocabulary:
            holder = self._side(parts[0], names)
            if isinstance(holder, Reached) and holder.steps:
                yield Comparison(holder, CONTAINERS, place, _ADVICE, Sense.SIZE)
        elif kind == "call" and parts[0].kind == "name":
            yield from self.behind([parts[0].value])
        elif kind == "call" and parts[0].kind == "member" and len(parts) == 2:
            yield from self._in_method_call(expression, names)
        for part in parts:
            yield from self.within(part, names)

    def _in_search(self, search: Expression, names: Names) -> Iterator[Comparison]:
        concept, *query = search.parts
        yield from self.behind([concept.value])
        objects = self._instances(concept.value)
        for wanted in query:
            for key, value in zip(wanted.value, wanted.parts, strict=True):
                yield from _compared(self._member(objects, key), self._side(value, names), value.place)

    def _in_method_call(self, call: Expression, names: Names) -> Iterator[Comparison]:
        method, argument = call.parts
        holder = method.parts[0]
        if method.value in ("contains", "indexOf"):
            yield from self._contained(argument, holder, names, call.place)
        elif method.value in _OVER_ELEMENTS and argument.kind == "function" and argument.value.result:
            parameters: dict[str, Reached | None] = dict.fromkeys(argument.value.parameters)
            parameters |= dict.fromkeys(argument.value.parameters[:1], self._elements(holder, names))
            yield from self.within(argument.value.result, {**names, **parameters})

    def _contained(self, item: Expression, holder: Expression, names: Names, place: Place) -> Iterator[Comparison]:
        sought, container = self._side(item, names), self._side(holder, names)
        if holder.kind == "list":
            nodes = tuple(node_of(part.value) for part in holder.parts if part.kind == "constant")
            if len(nodes) == len(holder.parts) and all(part.value is not None for part in holder.parts):
                yield from _compared(sought, Constants(nodes), place)
        elif isinstance(sought, Reached) and not sought.steps and isinstance(container, Reached):
            yield Comparison(container, CONTAINERS, holder.place, _ADVICE)  # no string or record holds an object
        yield from _compared(self._elements(holder, names), sought, place)

    def _elements(self, holder: Expression, names: Names) -> Reached | None:
        container = self._side(holder, names)
        return container.then(ELEMENTS) if isinstance(container, Reached) else None

    def _member(self, holder: Side | None, name: str) -> Reached | None:
        if not isinstance(holder, Reached):
            return None
        field = self._vocabulary.bare(name, Role.PROPERTY)
        return holder.then(DBG.size if name == "length" and field not in self._vocabulary else field)

    def _side(self, expression: Expression, names: Names) -> Side | None:
        """The values that the expression can have, or None if they are not simply read from the state."""
        kind, value, parts = expression.kind, expression.value, expression.parts
        if kind == "constant":
            return None if value is None else Constants((node_of(value),))
        if kind == "name":
            return Reached() if value.startswith("%") else names.get(value)
        if kind == "member":
            return self._member(self._side(parts[0], names), value)
        if kind == "index" and parts[1].kind == "constant" and type(parts[1].value) is int:
            return self._elements(parts[0], names)
        if kind == "operation" and value == "-" and len(parts) == 1 and parts[0].kind == "constant":
            return self._side(parts[0], names)  # only its kind matters
        return None


def _compared(left: Side | None, right: Side | None, place: Place) -> Iterator[Comparison]:
    """The comparison of two sides, if both are known. Only a text with a digit can be a number or a date in print."""
    if left is None or right is None or not (isinstance(left, Reached) or isinstance(right, Reached)):
        return
    if isinstance(left, Constants):
        left, right = right, left
    constants = [node for side in (left, right) if isinstance(side, Constants) for node in side.nodes]
    are_words = bool(constants) and all(isinstance(node, str) and not any(map(str.isdigit, node)) for node in constants)
    yield Comparison(left, right, place, _ADVICE, Sense.VALUE if are_words else Sense.TEXT)
