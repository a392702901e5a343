"""Mistakes that show without running the program. Each is a warning, since its statement may never run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from semdbg_knowledge.source.errors import Code, Diagnostic, counted, either
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax import tree

_OTHER_SPELLINGS = {"true": "True", "false": "False", "self": "this", "None": "null", "nil": "null"}


def check(program: Program) -> Iterator[Diagnostic]:
    """The warnings for a program of the paper's dialect. A typed program goes to `types.checker` instead."""
    members = Members(program)
    for method in program.methods:
        yield from check_method(method, members)


def with_suggestion(message: str, place: Place, meant: str | None) -> Diagnostic:
    return Diagnostic(f"{message}: did you mean {meant}?" if meant else message, place, replacement=meant)


def unknown_variable(variable: tree.Variable, known: Iterable[str], fields: Iterable[str]) -> Diagnostic:
    """The warning for an unknown variable. It suggests a field, a keyword or a variable that may have been meant."""
    name = variable.name
    meant = f"this.{name}" if name in fields else _OTHER_SPELLINGS.get(name) or closest(name, [*known, "null", "this"])
    warning = with_suggestion(f"unknown variable {name}", variable.place, meant)
    return replace(warning, code=Code.UNKNOWN_VARIABLE)


def wrong_count(what: str, parameters: Sequence[str], given: int) -> str:
    """The message for a call, or a `new`, with the wrong number of arguments."""
    listed = f" ({', '.join(parameters)})" if parameters else ""
    return f"{what} takes {counted(len(parameters), 'argument')}{listed}, not {given}"


class Members:
    """An index from the name of a field or a method to the classes that have it."""

    def __init__(self, program: Program) -> None:
        self.classes = program.classes
        self.fields: dict[str, list[Class]] = {}
        self.methods: dict[str, list[Class]] = {}
        for cls in program.classes.values():
            for name in cls.fields:
                self.fields.setdefault(name, []).append(cls)
            for name in cls.methods:
                self.methods.setdefault(name, []).append(cls)


class Receivers:
    """Infers the classes of `this` and of the variables of one method, from that method alone.

    A variable's classes are known if it is no parameter and every assignment to it is a `new`.
    """

    def __init__(self, method: Method, classes: dict[str, Class]) -> None:
        self._owner = method.owner
        self._created: dict[str, list[Class] | None] = dict.fromkeys(name.text for name in method.syntax.parameters)
        for part in method.parts:
            if isinstance(part, tree.Assign) and isinstance(part.target, tree.Variable):
                cls = classes.get(part.value.name.text) if isinstance(part.value, tree.New) else None
                known = self._created.setdefault(part.target.name, [])
                if known is None or cls is None:
                    self._created[part.target.name] = None
                else:
                    self._created[part.target.name] = list({*known, cls})

    def of(self, expression: tree.Expression) -> list[Class] | None:
        """The classes that the expression can have, or None if it may have any."""
        if isinstance(expression, tree.This):
            return self._owner.family if self._owner else []
        return self._created.get(expression.name) if isinstance(expression, tree.Variable) else None


def check_method(method: Method, members: Members) -> Iterator[Diagnostic]:
    if method.syntax.is_rule and method.syntax.parameters:
        message = f"a rule cannot have parameters, so {method.title} is a plain method and no property"
        yield Diagnostic(message, method.syntax.name.place)
    receivers = Receivers(method, members.classes)
    for part in method.parts:
        match part:
            case tree.Variable():
                if part.name not in method.variables:
                    yield unknown_variable(part, method.variables, method.owner.fields if method.owner else ())
            case tree.Field():
                yield from _check_field(part.name, receivers.of(part.holder), members)
            case tree.Call():
                yield from _check_call(part, receivers.of(part.receiver), members)
            case tree.New(_, name, arguments):
                if name.text not in members.classes:
                    yield with_suggestion(f"unknown class {name.text}", name.place, closest(name.text, members.classes))
                elif len(arguments) != len(fields := list(members.classes[name.text].fields)):
                    yield Diagnostic(wrong_count(f"new {name.text}", fields, len(arguments)), part.place)
            case tree.Return() if not method.owner:
                yield Diagnostic("the main block cannot return", part.place)


def _missing_member(classes: list[Class] | None, kind: str, name: str) -> str:
    """The message that none of these classes has the field or method. None stands for all classes."""
    if classes is None:
        return f"no class has a {kind} {name}"
    topmost = sorted(cls.name for cls in classes if cls.parent not in classes)
    return f"{either(topmost) if topmost else 'the main block'} has no {kind} {name}"


def _check_field(name: tree.Name, classes: list[Class] | None, members: Members) -> Iterator[Diagnostic]:
    exists = name.text in members.fields if classes is None else any(name.text in cls.fields for cls in classes)
    if exists:
        return
    is_method = any(classes is None or cls in classes for cls in members.methods.get(name.text, ()))
    if is_method:
        yield with_suggestion(f"{name.text} is a method, not a field", name.place, f"{name.text}()")
    else:
        known = members.fields if classes is None else [field for cls in classes for field in cls.fields]
        yield with_suggestion(_missing_member(classes, "field", name.text), name.place, closest(name.text, known))


def _check_call(call: tree.Call, classes: list[Class] | None, members: Members) -> Iterator[Diagnostic]:
    name = call.name.text
    found = [cls.methods[name] for cls in members.methods.get(name, ()) if classes is None or cls in classes]
    if not found:
        known = members.methods if classes is None else [method for cls in classes for method in cls.methods]
        yield with_suggestion(_missing_member(classes, "method", name), call.name.place, closest(name, known))
    elif all(len(method.syntax.parameters) != len(call.arguments) for method in found):
        parameters = [parameter.text for parameter in found[0].syntax.parameters]
        yield Diagnostic(wrong_count(found[0].title, parameters, len(call.arguments)), call.place)
