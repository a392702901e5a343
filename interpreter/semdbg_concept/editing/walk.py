"""Resolves the names in statements and expressions for the editor."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

from semdbg_concept.computing.members import AGGREGATES, AS_FUNCTIONS
from semdbg_concept.editing.declarations import built_by, callee_of, first_text, head, inside, is_text
from semdbg_concept.editing.findings import Findings, Holder, Variable
from semdbg_concept.editing.libraries import OF_INSTANCES, global_names, method_names
from semdbg_concept.editing.logic import LogicWalk, Names
from semdbg_concept.editing.recovery import CURSOR
from semdbg_concept.syntax.tree import Expression, Function, Statement
from semdbg_knowledge.names.suggestions import Kind
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import is_typo, nearest

_KEEPING = ("filter", "sorted", "slice", "tail")  # methods of a list that return a list of the same elements
_PICKING = ("head", "find", "pop")  # those that return one element
_VISITING = ("map", "filter", "find", "forEach", "sorted")  # those that call a function with the elements
_ASKING = tuple(f"Concepts.{name}" for name in ("find", "findOne", "exist", "getFacts", "getConcepts"))


class Walk(LogicWalk):
    """Walks a text, and reports each name to the `Findings`.

    Each expression returns a `Holder` if its value is known to be an instance or a list of them, so that the attributes
    read from it can be checked. Nothing is assumed of the `assigned` variables. `used` gives the variables of the file
    that a `use` names, if that is known.
    """

    def __init__(
        self, findings: Findings, assigned: Collection[str], used: Callable[[Expression], dict[str, Variable] | None]
    ) -> None:
        super().__init__(findings)
        self._assigned = assigned
        self._used = used
        self._bodies: list[tuple[Statement, Names]] = []

    def whole(self, program: Statement, asking: Expression | None, names: Names) -> None:
        """Walks a file or a watch. Functions come last, since they see variables that are declared below them."""
        self._sequence(program, names)
        if asking:
            self.expression(asking, names)
        for body, inner in self._bodies:
            if body.kind == "block":
                self._sequence(body, inner)
            else:
                self._statement(body, inner)

    def _sequence(self, block: Statement, names: Names) -> None:
        for each in sorted(filter(None, block.statements), key=lambda each: each.kind != "function"):
            self._statement(each, names)

    def _variable(self, place: Place, kind: str, holds: Holder | None, names: Names) -> None:
        if known := names.variables.get(place.text):
            known.holds = None
            self.found.variable(known, place)
        else:
            self._declare(place.text, place, Variable(kind, None if place.text in self._assigned else holds), names)

    def _statement(self, statement: Statement | None, names: Names) -> None:
        if statement is None:
            return
        kind = statement.kind
        first = statement.expressions[0] if statement.expressions else None
        if kind == "block":
            self._sequence(statement, Names(names))
        elif kind == "concept":
            self.definition(statement.value, names, is_declared=True)
        elif kind == "function" and first:
            self._variable(first.names[0], "function", None, names)
            self._function(first, names, None, is_declared=True)
        elif kind == "use" and first:
            variables = {} if first.kind == "name" else self._used(first)
            names.is_open |= variables is None
            names.variables.update(variables or {})
            if first.kind != "name":
                self.expression(first, names)
        elif kind == "for":
            names = Names(names)
            self._statement(statement.statements[0], names)
            for part in filter(None, statement.expressions):
                self.expression(part, names)
            self._statement(statement.statements[1], names)
        else:
            held = [self.expression(part, names) for part in statement.expressions if part]
            holds = held[0] if held else None
            inner = names if kind == "var" else Names(names)
            if statement.variable:
                self._variable(statement.variable, "variable", _element(holds) if kind == "each" else holds, inner)
            for position, body in enumerate(statement.statements):
                is_catch = kind == "try" and position == 1
                self._statement(body, inner if kind == "each" or is_catch else names)

    def _function(self, expression: Expression, names: Names, holds: Holder | None, is_declared: bool = False) -> None:
        syntax: Function = expression.value
        inner = Names(names)
        count = len(expression.names) - len(syntax.parameters)  # 1 if the function has a name, else 0
        if not is_declared:
            for place in expression.names[:count]:
                self._variable(place, "function", None, inner)
        for place in expression.names[count:]:
            self._variable(place, "parameter", holds, inner)
        if syntax.result and names.definitions:
            self.expression(syntax.result, inner)
        else:
            self._bodies.append((syntax.body, inner))

    def expression(self, expression: Expression, names: Names, is_checked: bool = True) -> Holder | None:
        found, value, parts = self.found, expression.value, expression.parts
        match expression.kind:
            case "name":
                return self._name(expression, names, is_checked)
            case "member":
                self._member(expression, names, is_checked)
            case "call":
                return self._call(expression, names, is_checked)
            case "function":
                self._function(expression, names, None)
            case "logic" if names.definitions:
                self._variable(expression.place, "logic variable", None, names.definitions[-1])
                if CURSOR in value:
                    found.offer((name for name in names.definitions[-1].variables if name[:1] == "$"), Kind.VARIABLE)
            case "fact":
                return self._fact(value, head(expression.place, value), parts[0], names)
            case "object":
                self._object(expression, None, names)
            case "nested":
                return _answer(value[0], self.definition(value[1], names))
            case "declared":
                return self._declared(expression, names)
            case "search":
                aliases = names.definitions[0].variables if names.definitions and len(parts) == 1 else {}
                aliases = {name: each for name, each in aliases.items() if each.kind == "alias"}
                if alias := aliases.get(parts[0].value):
                    found.variable(alias, parts[0].place)
                    return None
                holder = found.concept(parts[0].value, parts[0].place, aliases)
                for query in parts[1:]:
                    self._object(query, holder, names)
                return _answer(value, holder)
            case _:
                held = [self.expression(part, names, is_checked) for part in parts]
                if expression.kind == "index" and is_text(parts[1]):
                    found.attribute(inside(parts[1].place), held[0], is_checked=False)
                elif expression.kind == "index":
                    return _element(held[0])
        return None

    def _declared(self, expression: Expression, names: Names) -> Holder | None:
        """Walks `find facts …`, `find concepts …`, or the like after `forget`."""
        (mode, what), (name, query) = expression.value, expression.parts
        if not name.value and what in self.catalogue.declared:
            holder: Holder | None = self.found.concept(what, name.place)
        else:
            holder = self.found.concept(name.value, name.place) if name.value else None
        self._object(query, holder, names)
        return _answer(mode, holder) if holder and what == "facts" else None

    def _object(self, expression: Expression, holder: Holder | None, names: Names) -> None:
        """Walks an expression. If it is an object literal, its keys are taken as the holder's attributes."""
        if expression.kind != "object":
            self.expression(expression, names)
            return
        for place in expression.names:
            self.found.attribute(inside(place), holder)
        for part in expression.parts:
            self.expression(part, names)

    def _fact(self, name: str, place: Place, fields: Expression, names: Names) -> Holder:
        self.found.use(place, Role.CLASS, is_definition=True)
        if fields.kind == "object":
            for key in fields.names:
                self.found.use(inside(key), Role.PROPERTY, [name], True)
        holder = self.found.concept(name, place)
        self._object(fields, holder, names)
        return holder

    def _name(self, expression: Expression, names: Names, is_checked: bool, is_called: bool = False) -> Holder | None:
        found, name, place = self.found, expression.value, expression.place
        if name == CURSOR:
            self._offer_names(names)
        for each in names.outwards():
            variable = each.variables.get(name)
            holders = (holder for holder in each.holders if not is_called and name in (holder.attributes or ()))
            holder = None if variable and variable.kind != "concept" else next(holders, None)
            if holder:
                found.attribute(place, holder)
                return None
            if variable:
                found.variable(variable, place)
                return variable.holds
        holders = (holder for each in names.outwards() for holder in each.holders if holder.attributes is None)
        is_relation = any(each.kind == "relation" for each in self.catalogue.declared.get(name, ()))
        is_built_in_call = is_called and name in ("defined", *AGGREGATES, *AS_FUNCTIONS)
        if name == "this" or name.startswith("%") or name in global_names() or is_built_in_call:
            return None
        if is_relation:
            found.use(place, Role.CLASS)
        elif not is_called and (holder := next(holders, None)):
            self._loose_attribute(place, holder, is_checked)
        elif not is_checked or self.catalogue.is_open or any(each.is_open for each in names.outwards()):
            found.attribute(place, None)
        else:
            known = [name for each in names.outwards() for name in each.variables]
            known += [name for each in names.outwards() for holder in each.holders for name in holder.attributes or ()]
            known += [*self._relations(), *global_names(), *AGGREGATES]
            found.warn(f"unknown {'name' if names.definitions else 'variable'} {name}", place, known)
        return None

    def _relations(self) -> list[str]:
        return [name for name, kind in self.catalogue.names.items() if kind == "relation"]

    def _offer_names(self, names: Names) -> None:
        found = self.found
        for each in names.outwards():
            for name, variable in each.variables.items():
                if variable.kind != "concept":
                    found.offer([name], Kind.VARIABLE, variable.description)
            for holder in each.holders:
                found.offer_attributes(holder)
        found.offer(self._relations(), Kind.METHOD, "relation")
        found.offer(["defined", *(AGGREGATES if names.definitions else ())], Kind.METHOD)
        found.offer(global_names(), Kind.VALUE, "library")

    def _loose_attribute(self, place: Place, holder: Holder | None, is_checked: bool) -> None:
        """Notes an attribute that could be anything's. It draws a warning only if it looks like a typo."""
        catalogue, name = self.catalogue, place.text
        self.found.attribute(place, holder)
        is_known = name in catalogue.every_attribute or name in catalogue.keys or name in method_names()
        is_unknown = is_checked and not is_known and not catalogue.is_open
        if is_unknown and len(name) > 2 and _is_near_miss(name, catalogue.every_attribute):
            self.found.warn(f"nothing has the attribute {name}", place, catalogue.every_attribute)

    def _member(self, expression: Expression, names: Names, is_checked: bool, is_called: bool = False) -> Holder | None:
        """Walks `owner.name`, and returns what is known of the owner."""
        found, name, owner = self.found, expression.value, expression.parts[0]
        end = expression.place.end
        place = expression.place.source.place(end - len(name), end)
        holder = self.expression(owner, names, is_checked)
        library = global_names().get(owner.value) if owner.kind == "name" and not names.variable(owner.value) else None
        is_logic = bool(names.definitions)
        if library is not None or (holder and holder.is_list):
            known = method_names(list) if library is None else library
            if name == CURSOR:
                found.offer(known, Kind.METHOD)
            elif name not in known and is_checked:
                found.warn(f"{'a list' if library is None else owner.value} has no {name}", place, known)
        elif holder and holder.attributes is not None:
            is_method = is_called and name in method_names(dict)
            if name in holder.attributes or not (is_method or (name in OF_INSTANCES and not is_logic)):
                found.attribute(place, holder, is_checked)
        elif is_logic and not is_called and owner.value != "html":  # an element's html has whatever the page gives it
            self._loose_attribute(place, holder, is_checked)
        elif not (is_called and name in method_names()):
            found.attribute(place, holder)
        if name == CURSOR and library is None and not (holder and holder.is_list):
            if not holder:
                found.offer(method_names(), Kind.METHOD)
            elif not is_logic:
                found.offer(OF_INSTANCES, Kind.METHOD)
        return holder

    def _call(self, call: Expression, names: Names, is_checked: bool) -> Holder | None:
        callee, *arguments = call.parts
        title = callee_of(call)
        holder = None
        if callee.kind == "member":
            holder = self._member(callee, names, is_checked, is_called=True)
        elif callee.kind == "name":
            self._name(callee, names, is_checked, is_called=True)
        else:
            self.expression(callee, names, is_checked)
        if title == "Fact" and len(arguments) > 1 and is_text(arguments[0]):
            return self._fact(arguments[0].value, inside(arguments[0].place), arguments[1], names)
        if title in _ASKING and arguments and is_text(arguments[0]):
            asked = self.found.concept(arguments[0].value, inside(arguments[0].place))
            for query in arguments[1:]:
                self._object(query, asked, names)
            return _answer(callee.value, asked)
        if built := built_by(call):
            self._builder(callee.value, built, arguments)
        elif not title.startswith("Concepts.build") and callee.value in ("where", "attributes", "with"):
            built = callee  # a builder that a variable holds
        inner = Names(names, is_open=True) if built or title.startswith("Concepts.build") else names
        for argument in arguments:
            if argument.kind == "function":
                self._function(argument, inner, _element(holder) if callee.value in _VISITING else None)
            else:
                self.expression(argument, inner, is_checked and title != "defined")
        if holder and holder.is_list and callee.value in _KEEPING:
            return holder
        return _element(holder) if callee.value in _PICKING else None

    def _builder(self, step: str, built: Expression, arguments: list[Expression]) -> None:
        """Notes the names that one step of a builder takes as strings."""
        found = self.found
        found.use(inside(built.place), Role.CLASS, is_definition=True)
        for argument in arguments:
            is_wrapped = step in ("attributes", "with", "groupedBy") or any(p.kind == "list" for p in argument.parts)
            for item in argument.parts if is_wrapped else [argument]:
                name = first_text(item.parts[-1] if step == "without" and item.parts else item)
                if name and step == "from":
                    found.concept(name.value, inside(name.place))
                elif name and step in ("attributes", "with", "without", "groupedBy"):
                    found.use(inside(name.place), Role.PROPERTY, [built.value], step in ("attributes", "with"))


def _element(holder: Holder | None) -> Holder | None:
    return replace(holder, is_list=False) if holder and holder.is_list else None


def _answer(mode: str, holder: Holder) -> Holder | None:
    """What a search for the holder returns: one instance, a list of them, or neither."""
    if mode == "findOne":
        return holder
    return replace(holder, is_list=True) if mode in ("find", "getFacts") else None


def _is_near_miss(name: str, known: Collection[str]) -> bool:
    return any(is_typo(distance) for distance, _ in nearest(name, known))
