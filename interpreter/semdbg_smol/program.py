"""A whole program: its classes, linked to their parents and with all that they inherit, and its main block."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import distinct_files, read_source
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.dialects import is_typed
from semdbg_smol.syntax.parser import parse, parse_module

ENTRY = "_Entry_"  # the class of the object that is `this` in the main block
Declared = TypeVar("Declared", tree.Class, tree.Method, tree.Declaration)


@dataclass(eq=False)
class Method:
    """A method together with the class that declares it, its `owner`. The main block is a method with no owner."""

    syntax: tree.Method
    owner: Class | None

    @property
    def name(self) -> str:
        return self.syntax.name.text

    @property
    def title(self) -> str:
        """The name that messages use, such as `Node.insert`."""
        return f"{self.owner.name}.{self.name}" if self.owner else self.name

    @property
    def is_rule(self) -> bool:
        """Whether the method is a computed property of its object. A rule with parameters is not."""
        return self.syntax.is_rule and not self.syntax.parameters

    @property
    def is_abstract(self) -> bool:
        return "abstract" in self.syntax.modifiers

    @property
    def is_domain(self) -> bool:
        """Whether the method is a computed property of the node that its object models."""
        return "domain" in self.syntax.modifiers and not self.syntax.parameters

    @property
    def is_standard(self) -> bool:
        return bool(self.owner and self.owner.is_standard)

    @property
    def overridden(self) -> Method | None:
        return self.owner.parent.methods.get(self.name) if self.owner and self.owner.parent else None

    @property
    def parts(self) -> list[tree.Part]:
        return self.syntax.parts

    @property
    def variables(self) -> dict[str, Place]:
        return self.syntax.variables


@dataclass(eq=False)
class Class:
    """A class of the program, with its place in the hierarchy resolved.

    `fields` and `methods` include inherited ones. `family` is the class and all its subclasses, direct or not. A class
    `is_standard` if it comes from `standard.smol`.
    """

    syntax: tree.Class
    is_standard: bool = False
    parent: Class | None = None
    fields: dict[str, tree.Declaration] = field(default_factory=dict)
    methods: dict[str, Method] = field(default_factory=dict)
    family: list[Class] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.syntax.name.text

    @property
    def is_abstract(self) -> bool:
        return "abstract" in self.syntax.modifiers

    @property
    def is_hidden(self) -> bool:
        return "hidden" in self.syntax.modifiers

    @cached_property
    def parameters(self) -> list[str]:
        """The fields that `new` takes a value for."""
        return [name for name, declared in self.fields.items() if declared.initial is None]

    @cached_property
    def shown_fields(self) -> list[str]:
        """The fields that are properties of the class's objects in the graph."""
        if self.is_hidden:
            return []
        return [name for name, declared in self.fields.items() if declared.modifier not in ("hidden", "domain")]

    @cached_property
    def descriptions(self) -> tuple[tree.Description, ...]:
        """The class's `models` clauses, or else those of its nearest ancestor that has any."""
        return next((cls.syntax.descriptions for cls in self.ancestry() if cls.syntax.descriptions), ())

    @property
    def adaptation_root(self) -> Class:
        """The class among whose subclasses `adapt` chooses: this one if it has any, else its parent."""
        return self if len(self.family) > 1 or not self.parent else self.parent

    @property
    def variants(self) -> list[Class]:
        """The classes that `adapt` can choose: the adaptation root's direct subclasses that have `classifies`."""
        root = self.adaptation_root
        return [cls for cls in root.family if cls.parent is root and cls.syntax.classifies]

    def declarer(self, member: str) -> Class | None:
        """The topmost ancestor that has the field or method. That may be the class itself."""
        having = [cls for cls in self.ancestry() if member in cls.fields or member in cls.methods]
        return having[-1] if having else None

    def ancestry(self) -> Iterator[Class]:
        """The class itself, then its parent, and so on upwards."""
        cls: Class | None = self
        while cls:
            yield cls
            cls = cls.parent


class Program:
    """The classes and methods of a main file and the files that it includes.

    Mistakes in the declarations are collected in `errors` and worked around, so that an editor can go on. The main
    block is the last of `methods`.
    """

    def __init__(self, module: tree.Module, included: Sequence[tree.Module] = ()) -> None:
        self.source = module.source
        self.is_typed = module.is_typed
        self.errors: list[Diagnostic] = []
        written = self._unique([cls for part in (*included, module) for cls in part.classes], "class")
        self.classes = {name: Class(cls) for name, cls in written.items()}
        if module.is_typed:
            for standard in _standard_classes():
                self.classes.setdefault(standard.name.text, Class(standard, is_standard=True))
        self.main = Method(self._main([main for part in (module, *included) for main in part.mains]), None)
        self.methods: list[Method] = []
        for cls in self.classes.values():
            self._link_parent(cls)
        own = {cls: self._own_methods(cls) for cls in self.classes.values()}
        self.methods.append(self.main)
        is_adaptive = any(cls.syntax.classifies for cls in self.classes.values())
        self.has_queries = is_adaptive or any(method.syntax.queries for method in self.methods)
        if self.has_queries and "List" not in self.classes:  # a query's answer is a List
            self.classes["List"] = Class(parse(Source("class List(content, next) end", "<built in>"), "class_def"))
        parents_first = sorted(self.classes.values(), key=lambda cls: len(list(cls.ancestry())))
        for cls in parents_first:
            self._inherit(cls, own.get(cls, {}))

    @property
    def own_methods(self) -> list[Method]:
        """All methods except those of the standard classes."""
        return [method for method in self.methods if not method.is_standard]

    def _main(self, mains: Sequence[tree.Method]) -> tree.Method:
        """The first main block, or an empty one if there is none."""
        for other in mains[1:]:
            self._error(f"a program has only one main block, and there is one at {mains[0].place}", other.name.place)
        nowhere = self.source.place(len(self.source.text.rstrip()))
        return mains[0] if mains else tree.Method(nowhere, tree.Name(nowhere, "main"), (), (), nowhere)

    def _error(self, message: str, place: Place, replacement: str | None = None) -> None:
        hint = f": did you mean {replacement}?" if replacement else ""
        self.errors.append(Diagnostic(message + hint, place, "error", replacement=replacement))

    def _unique(self, items: Iterable[Declared], kind: str) -> dict[str, Declared]:
        """The items by name. Of two with the same name, the second is reported and left out."""
        found: dict[str, Declared] = {}
        for item in items:
            name = item if isinstance(item, tree.Name) else item.name
            if name.text == ENTRY:
                self._error(f"{ENTRY} is the class of the main block, and cannot be declared", name.place)
            elif found.setdefault(name.text, item) is not item:
                self._error(f"the {kind} {name.text} is declared twice", name.place)
        return found

    def _link_parent(self, cls: Class) -> None:
        if cls.syntax.parent is None:
            return
        name = cls.syntax.parent.name
        parent = self.classes.get(name.text)
        if parent is None and self.is_typed and name.text == "Object":
            return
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
        inherited_fields = cls.parent.fields if cls.parent else {}
        inherited_methods = cls.parent.methods if cls.parent else {}
        cls.fields = self._unique([*inherited_fields.values(), *cls.syntax.fields], "field")
        cls.methods = {**inherited_methods, **own}
        for ancestor in cls.ancestry():
            ancestor.family.append(cls)


@cache
def _standard_classes() -> tuple[tree.Class, ...]:
    source = read_source(Path(__file__).parent / "syntax" / "standard.smol")
    return parse_module(source, Settings.max_nesting, typed=True).classes


def no_main(source: Source) -> InputError:
    return InputError("the program has no main block: main … end", source.place(len(source.text.rstrip())))


def load_program(path: Path, settings: Settings) -> Program:
    """Reads a program and the files that the settings include. Raises InputError for its first error."""
    sources = [read_source(file, settings.max_source_size) for file in distinct_files((path, *settings.include))]
    typed = is_typed(sources, settings.dialect)
    modules = [parse_module(source, settings.max_nesting, typed) for source in sources]
    if not any(module.mains for module in modules):
        raise no_main(sources[0])
    program = Program(modules[0], modules[1:])
    if program.errors:
        first = program.errors[0]
        raise InputError(first.message, first.place)
    return program
