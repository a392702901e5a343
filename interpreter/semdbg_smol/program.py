"""A program's classes with all that they inherit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from semdbg_knowledge.errors import Diagnostic, InputError
from semdbg_knowledge.names.spelling import closest
from semdbg_knowledge.places import Place, Source
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.parser import parse, parse_module

ENTRY = "_Entry_"
Declared = TypeVar("Declared", tree.Class, tree.Method, tree.Name)


@dataclass(eq=False)
class Method:
    """The main block has no owner."""

    syntax: tree.Method
    owner: Class | None

    @property
    def name(self) -> str:
        return self.syntax.name.text

    @property
    def title(self) -> str:
        return f"{self.owner.name}.{self.name}" if self.owner else self.name

    @property
    def is_rule(self) -> bool:
        return self.syntax.is_rule and not self.syntax.parameters

    @property
    def parts(self) -> list[tree.Part]:
        return self.syntax.parts

    @property
    def variables(self) -> dict[str, Place]:
        return self.syntax.variables


@dataclass(eq=False)
class Class:
    """`fields` and `methods` include inherited ones. `family` is the class and all below it."""

    syntax: tree.Class
    parent: Class | None = None
    fields: dict[str, tree.Name] = field(default_factory=dict)
    methods: dict[str, Method] = field(default_factory=dict)
    family: list[Class] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.syntax.name.text

    def ancestry(self) -> Iterator[Class]:
        cls: Class | None = self
        while cls:
            yield cls
            cls = cls.parent


class Program:
    """`errors` are those in the declarations. They are worked around, so that an editor can go on."""

    def __init__(self, module: tree.Module) -> None:
        self.source = module.source
        self.errors: list[Diagnostic] = []
        self.classes = {name: Class(cls) for name, cls in self._unique(module.classes, "class").items()}
        self.main = Method(module.main, None)
        self.methods: list[Method] = []
        for cls in self.classes.values():
            self._link(cls)
        own = {cls: self._own_methods(cls) for cls in self.classes.values()}
        self.methods.append(self.main)
        self.has_queries = any(method.syntax.queries for method in self.methods)
        if self.has_queries and "List" not in self.classes:
            self.classes["List"] = Class(parse(Source("class List(content, next) end", "<built in>"), "class_def"))
        for cls in sorted(self.classes.values(), key=lambda cls: len(list(cls.ancestry()))):
            self._inherit(cls, own.get(cls, {}))

    def _error(self, message: str, place: Place, replacement: str | None = None) -> None:
        hint = f": did you mean {replacement}?" if replacement else ""
        self.errors.append(Diagnostic(message + hint, place, "error", replacement=replacement))

    def _unique(self, items: Iterable[Declared], kind: str) -> dict[str, Declared]:
        found: dict[str, Declared] = {}
        for item in items:
            name = item if isinstance(item, tree.Name) else item.name
            if name.text == ENTRY:
                self._error(f"{ENTRY} is the class of the main block, and cannot be declared", name.place)
            elif found.setdefault(name.text, item) is not item:
                self._error(f"the {kind} {name.text} is declared twice", name.place)
        return found

    def _link(self, cls: Class) -> None:
        name = cls.syntax.parent
        if name is None:
            return
        parent = self.classes.get(name.text)
        if parent is None:
            self._error(f"unknown class {name.text}", name.place, closest(name.text, set(self.classes) - {cls.name}))
        elif cls in parent.ancestry():
            names = " → ".join([cls.name, *(other.name for other in parent.ancestry())])
            self._error(f"{cls.name} extends itself: {names}", name.place)
        else:
            cls.parent = parent

    def _own_methods(self, cls: Class) -> dict[str, Method]:
        methods = {name: Method(method, cls) for name, method in self._unique(cls.syntax.methods, "method").items()}
        for method in methods.values():
            self._unique(method.syntax.parameters, "parameter")
        self.methods += methods.values()
        return methods

    def _inherit(self, cls: Class, own: dict[str, Method]) -> None:
        cls.fields = self._unique([*(cls.parent.fields.values() if cls.parent else ()), *cls.syntax.fields], "field")
        cls.methods = {**(cls.parent.methods if cls.parent else {}), **own}
        for ancestor in cls.ancestry():
            ancestor.family.append(cls)


def load_program(source: Source, max_nesting: int) -> Program:
    program = Program(parse_module(source, max_nesting))
    for error in program.errors:
        raise InputError(error.message, error.place)
    return program
