"""Joins the classes of a run with their definitions in the source."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_pyheap.hints.annotations import Annotations
from semdbg_pyheap.hints.fields import Field, fields_of, redefined_names
from semdbg_pyheap.hints.forms import ANY, Unchecked
from semdbg_pyheap.hints.scopes import Modules, Scope
from semdbg_pyheap.names import Class

_TEST_FILE = re.compile(r"(^|/)(test_[^/]*|[^/]*_test|tests?|conftest|(tests?|testing)/[^/]*)\.py$")
# Their instances pass for anything: mocks, sentinels and proxies, and the markers of fields that were never set.
_STAND_INS = {
    "builtins": ("object", "ellipsis", "ProxyType", "CallableProxyType"),  # a type written in C counts as built in
    "unittest": ("NonCallableMock", "_SentinelObject", "_ANY"),
    "mock": ("NonCallableMock", "_SentinelObject", "_ANY"),
    "werkzeug": ("LocalProxy",),
    "django": ("LazyObject", "Promise"),
    "wrapt": ("ObjectProxy",),
    "dataclasses": ("Field",),
    "typing": ("Any",),
}
_COMMON_NAMES = ("Any", "Field", "Promise")  # many classes are so named, so only a run can tell which is meant
_CLASS_VARIABLE = re.compile(r"([\w.]*Annotated\[)?(\w+\.)*ClassVar\b")
_READERS = ("__iter__", "__getitem__", "items", "values")


class Definitions:
    """What the source says of the program's classes. It is worked out once for each, as it is asked for."""

    def __init__(self, modules: Modules) -> None:
        self.modules = modules
        annotations = Annotations(modules)
        self.fields = cache(lambda scope: fields_of(scope, annotations))
        self.redefined_names = cache(redefined_names)
        self.ancestry = cache(modules.ancestry)
        self._known: dict[Class, list[Scope]] = {}

    def of(self, cls: Class) -> list[Scope]:
        """The statements that may have made the class. A library's class has none."""
        if cls not in self._known:
            path = cls.place.source.path if cls.place else None
            is_own = cls.row is not None and cls.row["is_own"]
            module = self.modules.at(path) if path else self.modules.module(cls.module) if is_own else None
            found = module.classes.get(cls.name, []) if module else []
            if module and not found:  # its `__module__` may name the package that exports it
                exported = self.modules.members([module], cls.name.split("."))
                found = [each for each in exported if isinstance(each, Scope) and each.is_class]
            self._known[cls] = found
        return self._known[cls]


class Classes:
    """The classes that a program has at one moment of its run.

    With `is_whole`, all that are written count. Otherwise only those do of which there has been an object.
    """

    def __init__(self, known: Sequence[Class], definitions: Definitions, is_whole: bool) -> None:
        self.definitions = definitions
        self.known = known
        self._is_whole = is_whole
        self.counted = [cls for cls in known if cls.is_seen or (is_whole and cls.place)]
        if is_whole:
            self.counted += self._made_by_calls()
        self._namesakes: dict[str, list[Class]] = {}
        for cls in known:
            self._namesakes.setdefault(cls.short, []).append(cls)

    def _made_by_calls(self) -> Iterator[Class]:
        """The classes that `NamedTuple(…)` makes, and that no run has shown yet."""
        modules, taken = self.definitions.modules, {cls.short for cls in self.known}
        for path, file in modules.files.items():
            for scope in modules.at(path).walk() if "NamedTuple" in file.source.text else ():
                if scope.is_call and scope.name not in taken:
                    taken.add(scope.name)
                    yield Class(label=scope.name, module=file.module, name=scope.name, place=file.source.place(0))

    def unreached_class_variables(self) -> int:
        """How many `ClassVar`s are not checked. Shapes see them through the objects of their class, and it has none."""
        unseen = (cls for cls in self.known if not (cls.is_seen or self._is_whole))
        written = (cls for cls in unseen if cls.place and "ClassVar" in cls.place.source.text)
        fields = (field for cls in written for field in self.fields(cls).values())
        return sum(field.form != ANY and bool(_CLASS_VARIABLE.match(field.text)) for field in fields)

    def fields(self, cls: Class) -> dict[str, Field]:
        """The attributes that the class itself annotates."""
        written = self.definitions.of(cls)
        if not written or "typing.TypedDict" in self.definitions.modules.foreign_bases(written[0]):
            return {}
        fields: dict[str, Field] = dict(self.definitions.fields(written[0]))
        for name, field in fields.items():
            if len(written) > 1:
                fields[name] = field._replace(form=Unchecked("a class that is defined twice"))
            elif cls.row and name in cls.row["computed"]:
                fields[name] = field._replace(form=Unchecked("a descriptor"))
        return fields

    def iris(self, scope: Scope) -> list[Iri]:
        """The names in the graph of a class in the source. A namesake of unknown origin may be that class too."""
        namesakes = self._namesakes.get(scope.short, [])
        found = [cls.iri for cls in namesakes if scope in self.definitions.of(cls)]
        found += [cls.iri for cls in namesakes if cls.row and cls.row["is_own"] and not self.definitions.of(cls)]
        return found or [prog(f"{scope.file.module}.{scope.name}" if namesakes else scope.short)]

    def library_iris(self, name: str) -> list[Iri]:
        return [cls.iri for cls in self._namesakes.get(name, ())] or [prog(name)]

    def overriding(self, cls: Class, name: str) -> list[Iri]:
        """The subclasses for which the class's annotation of this attribute does not hold."""
        own = self.definitions.of(cls)[0]
        found = []
        for below, ancestry in self._descendants.get(own, ()):
            nearer = ancestry[: ancestry.index(own)]
            is_computed = below.row is not None and name in below.row["computed"]
            if is_computed or any(name in self.definitions.redefined_names(each) for each in nearer):
                found.append(below.iri)
        return found

    @cached_property
    def _descendants(self) -> dict[Scope, list[tuple[Class, list[Scope]]]]:
        """For each class in the source its subclasses, each with its own ancestry."""
        found: dict[Scope, list[tuple[Class, list[Scope]]]] = {}
        for cls in self.counted:
            ancestry = self._ancestry(cls)
            for above in ancestry:
                if above not in self.definitions.of(cls):
                    found.setdefault(above, []).append((cls, ancestry))
        return found

    def _ancestry(self, cls: Class) -> list[Scope]:
        if cls.is_seen:
            return [scope for each in (cls, *cls.above) for scope in self.definitions.of(each)]
        return [above for scope in self.definitions.of(cls) for above in self.definitions.ancestry(scope)]

    @cached_property
    def stand_ins(self) -> list[Iri]:
        """The classes whose instances pass for any type."""
        found = [cls.iri for cls in self.counted if self._is_stand_in(cls)]
        names = (name for group in _STAND_INS.values() for name in group if name not in _COMMON_NAMES)
        return list(dict.fromkeys([*found, *self._foreseen(names)]))

    def _foreseen(self, names: Iterable[str]) -> list[Iri]:
        """Libraries' classes that a later run may have. Shapes that are kept in a file must name them beforehand."""
        written = {cls.short for cls in self.known if cls.place}
        return [prog(name) for name in names if self._is_whole and name not in written]

    def _is_stand_in(self, cls: Class) -> bool:
        if cls.short in _STAND_INS.get(cls.module.partition(".")[0], ()):
            return True
        return any("__class__" in scope.bindings for scope in self.definitions.of(cls))

    @cached_property
    def doubles(self) -> list[Iri]:
        """The classes whose instances pass for those of any class of the program: fakes that the tests define."""
        return list(dict.fromkeys([*self._doubles(), *self._foreseen(["SimpleNamespace"])]))

    def _doubles(self) -> Iterator[Iri]:
        for cls in self.counted:
            written = self.definitions.of(cls)
            has_tests = any(inner.short.startswith("test") for scope in written for inner in scope.inner)
            if cls.short == "SimpleNamespace" or (written and is_in_tests(written[0]) and not has_tests):
                yield cls.iri

    @cached_property
    def opaque_containers(self) -> list[Iri]:
        """The subclasses of containers whose code may hand out other elements than those that they store."""
        return [cls.iri for cls in self.counted if cls.container and self._is_opaque(cls)]

    def _is_opaque(self, cls: Class) -> bool:
        if written := self.definitions.of(cls):
            return any(name in scope.bindings for scope in written for name in _READERS)
        is_tuple = any(above.name == "tuple" for above in cls.above)
        return cls.module not in ("builtins", "collections") and not is_tuple


def is_in_tests(scope: Scope) -> bool:
    path = scope.file.source.path
    return path is not None and bool(_TEST_FILE.search(path.as_posix()))
