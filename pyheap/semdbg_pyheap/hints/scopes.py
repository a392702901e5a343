"""What the names in a program's source mean, followed through imports and scopes, without running anything."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

from semdbg_pyheap.hints.named_tuples import class_made_by, with_fields_of_bases
from semdbg_pyheap.probe.libraries import is_library
from semdbg_pyheap.sources import SourceFile, module_file, module_name, read_python

_SAME_AS = {"typing_extensions": "typing", "collections.abc": "typing"}


@dataclass(eq=False)
class Scope:
    """A module, a class or a function, with the names that it binds. `name` is qualified within the module."""

    file: SourceFile
    node: ast.AST
    name: str = ""
    parent: Scope | None = None
    bindings: dict[str, list[Meaning | _Import]] = field(default_factory=dict)
    inner: list[Scope] = field(default_factory=list)
    star_imports: list[_Import] = field(default_factory=list)
    is_call: bool = False  # it is a class that `NamedTuple(…)` makes

    @property
    def is_class(self) -> bool:
        return isinstance(self.node, ast.ClassDef)

    @property
    def short(self) -> str:
        return self.name.rpartition(".")[2]

    def walk(self) -> Iterator[Scope]:
        """This scope, and all that lie in it."""
        yield self
        for scope in self.inner:
            yield from scope.walk()

    @cached_property
    def classes(self) -> dict[str, list[Scope]]:
        """The classes in it, by their qualified names. The branches of an `if` can define one name twice."""
        found: dict[str, list[Scope]] = {}
        for scope in self.walk():
            if scope.is_class:
                found.setdefault(scope.name, []).append(scope)
        return found


class Foreign(NamedTuple):
    """A name whose source is not read, such as `typing.List`. Builtins have the module `builtins`."""

    dotted: str


@dataclass(eq=False)
class Assigned:
    """A name that is given the value of an expression, as an alias is. `parameters` are those of a `type` statement."""

    name: str
    value: ast.expr
    scope: Scope
    parameters: Sequence[str] = ()


class TypeParameter(NamedTuple):
    """The `T` of `class Box[T: int]`. `choices` are its bound or its constraints, as written in the `scope`."""

    name: str
    choices: tuple[ast.expr, ...]
    scope: Scope


class _Import(NamedTuple):
    dotted: str
    folder: Path | None  # from which a relative import counts


# None is a value that only the run could tell, such as that of a parameter.
Meaning: TypeAlias = Scope | Foreign | Assigned | TypeParameter | None


def statements(node: ast.AST) -> Iterator[ast.stmt]:
    """The statements of a scope, also those inside `if`, `try` and the like, but not those of inner scopes."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            yield child
        if not isinstance(child, ast.expr | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            yield from statements(child)


def _read_scope(scope: Scope) -> Scope:
    def bind(name: str, meaning: Meaning | _Import) -> None:
        scope.bindings.setdefault(name, []).append(meaning)

    if isinstance(scope.node, ast.FunctionDef | ast.AsyncFunctionDef):
        for part in ast.walk(scope.node.args):
            if isinstance(part, ast.arg):
                bind(part.arg, None)
    for parameter in _type_parameters(scope.node, scope.parent or scope):
        bind(parameter.name, parameter)
    for node in statements(scope.node):
        if isinstance(node, ast.ClassDef):
            node = with_fields_of_bases(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value and (made := class_made_by(node.value)):
            scope.inner.append(Scope(scope.file, made, made.name, scope, is_call=True))
        match node:
            case ast.ClassDef(name) | ast.FunctionDef(name) | ast.AsyncFunctionDef(name):
                inner = Scope(scope.file, node, f"{scope.name}.{name}".lstrip("."), scope)
                scope.inner.append(_read_scope(inner))
                bind(name, inner)
            case ast.Import(aliases):
                for alias in aliases:
                    first = alias.name.partition(".")[0]
                    bind(alias.asname or first, _Import(alias.name if alias.asname else first, None))
            case ast.ImportFrom(module, aliases, level):
                parents = scope.file.source.path.parents if scope.file.source.path else ()
                folder = parents[min(level, len(parents)) - 1] if level and parents else None
                for alias in aliases:
                    if alias.name == "*":
                        scope.star_imports.append(_Import(module or "", folder))
                    else:
                        bind(alias.asname or alias.name, _Import(f"{module or ''}.{alias.name}".lstrip("."), folder))
            case ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                bind(name, Assigned(name, value, scope))
            case ast.Assign(targets, value):
                for target in targets:
                    for part in ast.walk(target):
                        if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                            bind(part.id, Assigned(part.id, value, scope) if part is target else None)
            case _ if type(node).__name__ == "TypeAlias":  # the `type` statement, which our own Python may lack
                name, value = vars(node)["name"].id, vars(node)["value"]
                parameters = _type_parameters(node, scope)
                own = Scope(scope.file, node, scope.name, scope, {each.name: [each] for each in parameters})
                bind(name, Assigned(name, value, own, list(own.bindings)))
    return scope


def _type_parameters(node: ast.AST, outer: Scope) -> Iterator[TypeParameter]:
    for parameter in getattr(node, "type_params", ()):
        bound = getattr(parameter, "bound", None)
        choices = bound.elts if isinstance(bound, ast.Tuple) else [bound] if bound else []
        yield TypeParameter(parameter.name, tuple(choices), outer)


class Modules:
    """The modules of a program, which are read as names lead to them.

    `files` are those that have been read already, and `recorded` are the paths of the recorded packages. No other file
    of a library is read.
    """

    def __init__(self, files: Iterable[SourceFile], recorded: Iterable[Path] = ()) -> None:
        self.files = {file.source.path: file for file in files if file.source.path}
        self.recorded = frozenset(recorded)
        self._scopes: dict[Path, Scope] = {}
        self._roots: dict[Path, None] = {}  # the folders from which imports may count
        for path in {path.parent: path for path in (*self.files, *sorted(self.recorded))}.values():
            depth = len(module_name(path).split(".")) + (path.stem == "__init__")
            self._roots |= dict.fromkeys(path.parents[depth - 1 : depth + 1])  # the second for a namespace package
        self._found: dict[str, list[Path]] = {}
        self._following: set[tuple[Scope, str]] = set()

    def at(self, path: Path) -> Scope:
        """The module in this file."""
        if path not in self._scopes:
            file = self.files.get(path) or read_python(path)
            self._scopes[path] = _read_scope(Scope(file, file.tree or ast.Module([], [])))
        return self._scopes[path]

    def _may_read(self, path: Path | None) -> bool:
        return path is not None and (path in self.files or path in self.recorded or not is_library(str(path)))

    def module(self, name: str, near: Scope | None = None) -> Scope | None:
        """The module of this name. Of several, only one beside the scope `near` will do."""
        if name not in self._found:
            paths = dict.fromkeys(module_file(name, root) for root in self._roots)
            self._found[name] = [path for path in paths if path and self._may_read(path)]
        found = self._found[name]
        if len(found) > 1 and near and near.file.source.path:
            found = [path for path in found if path == module_file(name, near.file.source.path.parent)]
        return self.at(found[0]) if len(found) == 1 else None

    def meanings(self, node: ast.expr, scope: Scope) -> list[Meaning]:
        """All that a name, with or without dots, may mean there. It has several if it is bound several times."""
        if isinstance(node, ast.Name):
            return self._look_up(node.id, scope)
        if isinstance(node, ast.Attribute):
            return self.members(self.meanings(node.value, scope), [node.attr])
        return [None]

    def members(self, holders: Sequence[Meaning], names: Sequence[str]) -> list[Meaning]:
        """What the attributes lead to, one after the other."""
        found = list(holders)
        for name in names:
            found = list(dict.fromkeys(meaning for holder in found for meaning in self._member(holder, name)))
        return found

    def _look_up(self, name: str, scope: Scope) -> list[Meaning]:
        outer: Scope | None = scope
        while outer:
            found = self._bound(outer, name)
            if outer.is_class:
                # In `date: date = None` and beside `def list(self)`, the class's own name is not the one that is meant.
                found = [each for each in found if _may_be_type(each, is_visible=outer is scope)]
            if found:
                return found
            outer = outer.parent
        return [Foreign(f"builtins.{name}")]

    def _bound(self, scope: Scope, name: str) -> list[Meaning]:
        if (scope, name) in self._following:  # imports that go round in a circle
            return []
        self._following.add((scope, name))
        try:
            found: list[Meaning] = []
            for binding in scope.bindings.get(name, ()):
                found += self._imported(binding, scope) if isinstance(binding, _Import) else [binding]
            for star in () if found else scope.star_imports:
                for module in self._imported(star, scope):
                    if isinstance(module, Scope):
                        found += self._bound(module, name)
                    elif module == Foreign("typing") and name in sys.modules["typing"].__all__:
                        found.append(Foreign(f"typing.{name}"))
            return list(dict.fromkeys(found))
        finally:
            self._following.remove((scope, name))

    def _imported(self, imported: _Import, scope: Scope) -> list[Meaning]:
        parts = imported.dotted.split(".") if imported.dotted else []
        is_standard = imported.folder is None and parts[0] in (*sys.stdlib_module_names, "typing_extensions")
        for count in () if is_standard else range(len(parts), -1, -1):
            name = ".".join(parts[:count])
            if imported.folder:
                path = module_file(name, imported.folder) if name else imported.folder / "__init__.py"
                module = self.at(path) if path and self._may_read(path) else None
            else:
                module = self.module(name, scope) if name else None
            if module:
                return self.members([module], parts[count:])
        return [None] if imported.folder else self.members([Foreign(_SAME_AS.get(parts[0], parts[0]))], parts[1:])

    def _member(self, holder: Meaning, name: str) -> list[Meaning]:
        if isinstance(holder, Foreign):
            dotted = f"{holder.dotted}.{name}"
            if dotted == "collections.abc":
                return [Foreign(dotted)]
            if dotted == "collections.abc.Set":
                return [Foreign("typing.AbstractSet")]
            return [Foreign(f"{_SAME_AS.get(holder.dotted, holder.dotted)}.{name}")]
        if not isinstance(holder, Scope):
            return [None]
        found, path = self._bound(holder, name), holder.file.source.path
        if not found and holder.parent is None and path and path.stem == "__init__":
            inner = module_file(name, path.parent)
            found = [self.at(inner)] if inner and self._may_read(inner) else []
        return found or [None]

    def bases(self, cls: Scope) -> list[Meaning]:
        """What the bases of a class may mean."""
        assert isinstance(cls.node, ast.ClassDef) and cls.parent
        plain = (base.value if isinstance(base, ast.Subscript) else base for base in cls.node.bases)
        return [meaning for base in plain for meaning in self.meanings(base, cls.parent)]

    def ancestry(self, cls: Scope) -> list[Scope]:
        """The class, and those of its ancestors whose source is read, the nearest first."""
        found = [cls]
        for each in found:
            found += [
                base for base in self.bases(each) if isinstance(base, Scope) and base.is_class and base not in found
            ]
        return found

    def foreign_bases(self, cls: Scope) -> set[str]:
        """The names of its ancestors whose source is not read. One that has no name is the empty string."""
        bases = (base for each in self.ancestry(cls) for base in self.bases(each) if not isinstance(base, Scope))
        return {base.dotted if isinstance(base, Foreign) else "" for base in bases}


def _may_be_type(meaning: Meaning, is_visible: bool) -> bool:
    """Whether a name of a class's body can be meant by an annotation. Its methods see only its type parameters."""
    if isinstance(meaning, TypeParameter):
        return True
    if isinstance(meaning, Assigned):
        return is_visible and meaning.name.lstrip("_")[:1].isupper() and not isinstance(meaning.value, ast.Constant)
    return is_visible and not (isinstance(meaning, Scope) and not meaning.is_class)
