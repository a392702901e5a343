"""Checks the statements of one method."""

from __future__ import annotations

from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.checks import wrong_count
from semdbg_smol.program import Class, Method
from semdbg_smol.syntax import tree
from semdbg_smol.types.answers import answer_types
from semdbg_smol.types.expressions import ExpressionChecker
from semdbg_smol.types.simulations import check_simulate
from semdbg_smol.types.system import BASIC, BOOLEAN, DOUBLE, INT, NOTHING, OBJECT, STRING, UNIT, UNKNOWN, Type, Types


class BodyChecker(ExpressionChecker):
    """Checks the statements of one method as it is constructed, and keeps the types and mistakes that it finds.

    A variable is known from its declaration on. It may be declared again once the block of its first declaration has
    ended.
    """

    def __init__(self, types: Types, method: Method) -> None:
        super().__init__(types, method.owner)
        self._method = method
        self._result = self.resolve(method.syntax.result)
        self.variables = {parameter.text: self.resolve(parameter.type) for parameter in method.syntax.parameters}
        returns = self._block(method.syntax.body, set(self.variables))
        if not returns and self._result not in (UNIT, UNKNOWN) and not method.is_abstract:
            self.fail(
                f"{method.title} can reach its end without returning {self._result}",
                method.syntax.end,
                code=Code.MISSING_RETURN,
            )

    def check_input(self, block: tree.Block) -> None:
        """Checks statements that the user has typed, with the variables of the method."""
        self._block(block, set())

    def _block(self, block: tree.Block, declared: set[str]) -> bool:
        """Checks every statement, also those after a return. Gives whether the block surely returns."""
        declared = set(declared)
        returns = [self._statement(statement, declared) for statement in block]
        return any(returns)

    def _statement(self, statement: tree.Statement, declared: set[str]) -> bool:
        """Checks a statement, and gives whether it surely returns. An endless loop counts as returning."""
        match statement:
            case tree.Assign():
                self._assign(statement, declared)
            case tree.If(_, _, guard, then, otherwise):
                self.expect(guard, BOOLEAN, "a condition")
                then_returns = self._block(then, declared)
                otherwise_returns = self._block(otherwise, declared)
                return then_returns and otherwise_returns
            case tree.While(_, _, guard, body):
                self.expect(guard, BOOLEAN, "a condition")
                self._block(body, declared)
                return isinstance(guard, tree.Constant) and guard.place.text == "True"
            case tree.Return(place, value):
                if not self.owner:
                    self.fail("the main block cannot return", place)
                self.expect(value, self._result, f"the result of {self._method.title}")
                return True
            case tree.Print(_, value):
                self.of(value)
            case tree.Breakpoint(_, condition) if condition:
                self.expect(condition, BOOLEAN, "a condition")
        return False

    def _assign(self, statement: tree.Assign, declared: set[str]) -> None:
        target, value = statement.target, statement.value
        wanted = self.resolve(statement.declared) if statement.declared else self._target(target)
        found = self._action(value, wanted, statement.declared) if isinstance(value, tree.Action) else self.of(value)
        self.found[value] = found
        if target:
            self.found[target] = wanted
            self.require_value(value, wanted, f"the value of {target.place.text}")
        if statement.declared and isinstance(target, tree.Variable):
            if target.name in declared:
                self.fail(f"the variable {target.name} is declared twice", target.place)
            declared.add(target.name)
            self.variables[target.name] = wanted

    def _target(self, target: tree.Variable | tree.Field | None) -> Type:
        if isinstance(target, tree.Field):
            self._forbid_in_rule("write to a field", target)
            return self.field(target, "in")
        if not target:
            return UNKNOWN
        found = self.of(target)
        self.variables.setdefault(target.name, UNKNOWN)  # an undeclared variable is reported only once
        return found

    def _forbid_in_rule(self, what: str, part: tree.Part) -> None:
        if self._method.syntax.is_rule:
            self.fail(f"a rule cannot {what}", part.place)

    def _action(self, action: tree.Action, wanted: Type, written: tree.Type | None) -> Type:
        if isinstance(action, tree.Call):
            return self._call(action)
        if isinstance(action, tree.New):
            self._forbid_in_rule("create an object", action)
            return self._new(action, wanted)
        if isinstance(action, tree.Query):
            return self._query(action, wanted)
        self._forbid_in_rule(f"use {action.keyword}", action)
        return self._command(action, wanted, written)

    def _call(self, call: tree.Call) -> Type:
        holder, name = self.of(call.receiver), call.name
        arguments = [self.of(argument) for argument in call.arguments]
        cls = self.types.class_of(holder)
        method = self._method.overridden if isinstance(call, tree.SuperCall) else cls and cls.methods.get(name.text)
        if holder.ports is not None:
            return self._call_on_simulation(call, holder)
        if isinstance(call, tree.SuperCall) and (not method or method.is_abstract):
            return self.fail(f"{self._method.title} overrides no method that super could call", name.place)
        if holder == UNKNOWN:
            return UNKNOWN
        if not method:
            return self.fail(
                f"{holder} has no method {name.text}", name.place, closest(name.text, cls.methods if cls else ())
            )
        if not method.syntax.is_rule:
            self._forbid_in_rule(f"call {method.title}, which is no rule", call)
        parameters = method.syntax.parameters
        if len(parameters) != len(arguments):
            self.fail(wrong_count(method.title, [each.text for each in parameters], len(arguments)), call.place)
        else:
            for parameter, argument in zip(parameters, call.arguments, strict=True):
                wanted = self.types.through(holder, method.owner, parameter.type)
                self.require_value(argument, wanted, f"the argument {parameter.text} of {method.title}")
        return self.types.through(holder, method.owner, method.syntax.result)

    def _call_on_simulation(self, call: tree.Call, holder: Type) -> Type:
        match call.name.text, call.arguments:
            case "port", [tree.Constant(place, str(name))]:
                return self.port(holder, tree.Name(place, name), "out")
            case "tick", [time]:
                self._forbid_in_rule("tick a simulation unit", call)
                self.require_value(time, DOUBLE, "the time of tick")
                return UNIT
        return self.fail('a simulation unit has only tick(time) and port("name")', call.name.place)

    def _new(self, new: tree.New, wanted: Type) -> Type:
        created, arguments = self.resolve(new.type), [self.of(argument) for argument in new.arguments]
        if new.description:
            self.expect(new.description, STRING, "a description")
        cls = self.types.class_of(created)
        if cls is None:
            return UNKNOWN if created == UNKNOWN else self.fail(f"{created} is no class", new.name.place)
        if cls.is_abstract:
            self.fail(f"{cls.name} is abstract, and cannot be created", new.name.place)
        if len(arguments) != len(cls.parameters):
            self.fail(wrong_count(f"new {cls.name}", cls.parameters, len(arguments)), new.place)
            return created
        is_explicit = bool(new.type and new.type.arguments)
        expected = created if is_explicit else self.types.with_doubles_of(cls, wanted)
        passed = []
        for name, found, argument in zip(cls.parameters, arguments, new.arguments, strict=True):
            is_widened = found in (INT, UNKNOWN) and self.types.field(expected, name) == DOUBLE
            field = DOUBLE if is_widened else self.types.field(created, name) or UNKNOWN
            self.require_value(argument, field, f"the field {name} of {created}")
            passed.append(DOUBLE if is_widened else found)
        return created if is_explicit else self.types.inferred(cls, passed)

    def _query(self, query: tree.Query, wanted: Type) -> Type:
        self.expect(query.text, STRING, "a file name" if query.keyword == "validate" else "a query")
        for argument in query.arguments:
            self.of(argument)
        if query.keyword == "validate":
            return BOOLEAN
        element = wanted.arguments[0] if wanted.name == "List" and wanted.arguments else UNKNOWN
        if query.keyword == "construct":
            cls = self.types.class_of(element)
            if not cls or cls.is_abstract:
                self.fail("construct must be assigned to a List of a class that can be created", query.place)
                return UNKNOWN
            self._check_columns(query, cls, element)
        elif kinds := answer_types(query, self.types).get(None):  # None is the key of a plain list's elements
            self._check_answers(kinds, element, f"the list of {element}", query)
        return Type("List", (UNKNOWN,))

    def _check_answers(self, kinds: list[Type], wanted: Type, holder: str, query: tree.Query) -> None:
        """Every answer is of all the `kinds`, so it is enough that one of them fits."""
        if not any(self.types.fits(kind, wanted) for kind in kinds):
            self.fail(f"the query gives {kinds[0]}, which {holder} cannot hold", query.place)

    def _check_columns(self, query: tree.Query, cls: Class, element: Type) -> None:
        """Checks that each variable that `construct` selects names a field that can hold its values."""
        for name, kinds in answer_types(query, self.types).items():
            if name and name not in cls.parameters:
                meant = closest(name, cls.parameters)
                message = f"{cls.name} has no field for ?{name}" + (f": did you mean ?{meant}?" if meant else "")
                self.diagnostics.append(Diagnostic(message, query.place))
            elif name and kinds:
                wanted = self.types.field(element, name) or UNKNOWN
                self._check_answers(kinds, wanted, f"the field {wanted} {name}", query)

    def _command(self, command: tree.Command, wanted: Type, written: tree.Type | None) -> Type:
        first, *others = command.arguments or (tree.Constant(command.place, ""),)
        found, keyword = self.of(first), command.keyword
        for argument in others:
            self.of(argument)
        if keyword == "INFLUXDB":
            self.require(found, STRING, "a query", first.place)
            return Type("List", (DOUBLE,))
        if keyword == "simulate":
            self.require(found, STRING, "a file name", first.place)
            check_simulate(self, command, wanted, written)
            return Type("FMO", ports=wanted.ports or frozenset())
        if found == NOTHING or (found.name in BASIC and found != OBJECT):
            return self.fail(f"{keyword} needs an object, not {found}", first.place)
        cls = self.types.class_of(found)
        if keyword == "adapt" and cls and not any(member.variants for member in cls.family):
            self.fail(
                f"no subclass of {cls.adaptation_root.name} has classifies, so adapt cannot choose one", command.place
            )
        if keyword == "adapt" and isinstance(first, tree.This):
            self.diagnostics.append(Diagnostic("adapt does nothing to this", command.place))
        return UNKNOWN if keyword == "classify" else UNIT
