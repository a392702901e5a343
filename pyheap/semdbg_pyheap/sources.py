"""What a Python file says without being run: its classes, attributes, functions, statements and imports."""

from __future__ import annotations

import ast
import io
import os
import tokenize
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from platform import python_version
from typing import NamedTuple

from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import unix_lines
from semdbg_knowledge.source.places import Place, Source, display_name
from semdbg_pyheap.probe.libraries import is_library

MOST_FILES = 2000
TOP_LEVEL = "<module>"
_ENUMS = frozenset(("Enum", "IntEnum", "StrEnum", "Flag", "IntFlag"))
_MAKERS = {"namedtuple", "NamedTuple", *_ENUMS}
_Function = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass
class SourceClass:
    """`name` is qualified within its module. `bases` are short names."""

    name: str
    place: Place
    bases: list[str]
    attributes: dict[str, Place] = field(default_factory=dict)
    methods: dict[str, Place] = field(default_factory=dict)
    members: dict[str, Place] = field(default_factory=dict)  # of an enum


class Statement(NamedTuple):
    place: Place
    function: str
    is_entry: bool
    stores: frozenset[str]  # the attributes that it assigns or deletes
    calls: bool  # whether it can also write in other ways


class _Scope(NamedTuple):
    name: str
    cls: SourceClass | None = None
    this: str | None = None  # what a method calls its object
    is_class: bool = False


class SourceFile:
    """A file that does not parse has a `problem` and no `tree`. `stores` are attributes set on unknown objects."""

    def __init__(self, source: Source, module: str, tree: ast.Module | None = None) -> None:
        self.source = source
        self.module = module
        self.classes: list[SourceClass] = []
        self.stores: dict[str, Place] = {}
        self.variables: dict[str, Place] = {}
        self.functions: dict[int, tuple[str, Place]] = {}  # by the first line of their code
        self.statements: dict[int, Statement] = {}
        self.imports: list[tuple[int, str]] = []  # how many dots lead, and the name
        self.problem: Diagnostic | None = None
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree: ast.Module | None = tree or ast.parse(source.text)
            self._block(self.tree.body, _Scope(TOP_LEVEL))
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            self.tree = None
            line, cause = (error.lineno, error.msg) if isinstance(error, SyntaxError) else (None, error)
            message = f"Python {python_version()} cannot parse this, so its names and watches are not checked: {cause}"
            self.problem = Diagnostic(message, self.line_place(min(line or 1, len(source.line_starts))))

    def offset(self, line: int, byte: int) -> int:
        text = self.source.line_text(line)
        column = byte if text.isascii() else len(text.encode(errors="replace")[:byte].decode(errors="ignore"))
        return self.source.line_starts[line - 1] + column

    def line_place(self, line: int) -> Place:
        return line_place(self.source, line)

    def _name_in(self, node: ast.stmt | ast.expr | ast.arg | ast.keyword, name: str, skipped: int = 0) -> Place:
        start = self.offset(node.lineno, node.col_offset)
        found = self.source.text.find(name, start + skipped)
        return self.source.place(found, found + len(name)) if found >= 0 else self.source.place(start)

    def _block(self, body: list[ast.stmt], scope: _Scope, is_entry: bool = False) -> None:
        for node in body:
            is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            if not is_text and not isinstance(node, ast.Global | ast.Nonlocal):
                statement = Statement(self.line_place(node.lineno), scope.name, is_entry, *_effects(node))
                self.statements.setdefault(node.lineno, statement)
                is_entry = False
                self._visit(node, scope)

    def _visit(self, node: ast.AST, scope: _Scope) -> None:
        match node:
            case ast.ClassDef():
                return self._class(node, scope)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                return self._function(node, scope)
            case ast.Import(names):
                self.imports += [(0, alias.name) for alias in names]
            case ast.ImportFrom(module, names, level):
                self.imports += [(level, f"{module or ''}.{alias.name}".strip(".")) for alias in names]
            case ast.AnnAssign(ast.Name(name) as target) if scope.is_class and scope.cls:
                scope.cls.attributes.setdefault(_mangled(name, scope.cls), self._name_in(target, name))
            case ast.Assign([ast.Name(name) as target], value) if scope.is_class and scope.cls:
                if name == "__slots__":
                    scope.cls.attributes |= dict(self._words(value))
                elif not name.startswith("_") and _ENUMS.intersection(scope.cls.bases):
                    scope.cls.members[name] = self._name_in(target, name)
                elif not name.endswith("_") or not name.startswith("_"):
                    scope.cls.attributes.setdefault(_mangled(name, scope.cls), self._name_in(target, name))
            case ast.Assign([ast.Name(name) as target], ast.Call(maker, [_, names])) if _last(maker) in _MAKERS:
                self._made_class(name, self._name_in(target, name), _last(maker), dict(self._words(names)))
            case ast.Call(setter, [_, ast.Constant(str(name)) as given, _]) if _last(setter).strip("_") == "setattr":
                self.stores.setdefault(name, self._name_in(given, name))
            case ast.Call(maker, _, named) if _last(maker) == "SimpleNamespace":
                self.stores |= {each.arg: self._name_in(each, each.arg) for each in named if each.arg}
            case ast.Attribute(holder, name, ast.Store()):
                self._store(node, holder, name, scope)
            case ast.Name(name, ast.Store()) if not scope.is_class:
                self.variables.setdefault(name, self._name_in(node, name))
        for _, child in ast.iter_fields(node):
            children = child if isinstance(child, list) else [child]
            if children and isinstance(children[0], ast.stmt):
                self._block(children, scope)
            else:
                for part in children:
                    if isinstance(part, ast.AST):
                        self._visit(part, scope)
        return None

    def _made_class(self, name: str, place: Place, maker: str, names: dict[str, Place]) -> None:
        if maker in _ENUMS:
            self.classes.append(SourceClass(name, place, [maker], dict.fromkeys(("name", "value"), place), {}, names))
        else:
            self.classes.append(SourceClass(name, place, ["tuple"], names))

    def _store(self, node: ast.Attribute, holder: ast.expr, name: str, scope: _Scope) -> None:
        end = self.offset(node.end_lineno or node.lineno, node.end_col_offset or 0)
        place = self.source.place(end - len(name), end)
        name = _mangled(name, scope.cls) if scope.cls else name
        is_own = isinstance(holder, ast.Name) and holder.id == scope.this
        (scope.cls.attributes if scope.cls and is_own else self.stores).setdefault(name, place)

    def _words(self, node: ast.expr) -> Iterator[tuple[str, Place]]:
        for part in ast.walk(node):
            if isinstance(part, ast.Constant) and isinstance(part.value, str):
                words = part.value.replace(",", " ").split()
                yield from ((word, self._name_in(part, word)) for word in words if not word.endswith("__"))

    def _class(self, node: ast.ClassDef, scope: _Scope) -> None:
        name = node.name if scope.name == TOP_LEVEL else f"{scope.name}.{node.name}"
        cls = SourceClass(name, self._name_in(node, node.name, len("class")), [_last(base) for base in node.bases])
        if _ENUMS.intersection(cls.bases):
            cls.attributes = dict.fromkeys(("name", "value"), cls.place)
        self.classes.append(cls)
        self._block(node.body, _Scope(name, cls, is_class=True))

    def _function(self, node: _Function, scope: _Scope) -> None:
        name = node.name if scope.name == TOP_LEVEL else f"{scope.name}.{node.name}"
        place = self._name_in(node, node.name, len("async def" if isinstance(node, ast.AsyncFunctionDef) else "def"))
        self.functions[min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])] = name, place
        parameters = [part for part in ast.walk(node.args) if isinstance(part, ast.arg)]
        for parameter in parameters:
            self.variables.setdefault(parameter.arg, self._name_in(parameter, parameter.arg))
        this = scope.this
        if scope.is_class and scope.cls:
            is_stored = any(_last(decorator) in ("cached_property", "property") for decorator in node.decorator_list)
            (scope.cls.attributes if is_stored else scope.cls.methods).setdefault(node.name, place)
            is_static = any(_last(decorator) in ("staticmethod", "classmethod") for decorator in node.decorator_list)
            this = parameters[0].arg if parameters and not is_static else None
        self._block(node.body, _Scope(name, scope.cls, this), is_entry=True)


def _mangled(name: str, cls: SourceClass) -> str:
    """The name as Python stores it, which differs for a `__private` one."""
    is_private = name.startswith("__") and not name.endswith("__")
    return f"_{cls.name.rpartition('.')[2].lstrip('_')}{name}" if is_private else name


def _last(node: ast.expr) -> str:
    node = node.value if isinstance(node, ast.Subscript) else node
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else ""


def _effects(node: ast.stmt) -> tuple[frozenset[str], bool]:
    """Of a compound statement, those of its head."""
    heads = (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.stmt | ast.ExceptHandler))
    parts = [part for head in heads for part in ast.walk(head)]
    stores = (part.attr for part in parts if isinstance(part, ast.Attribute) and not isinstance(part.ctx, ast.Load))
    calls = isinstance(node, ast.AugAssign) or any(isinstance(part, ast.Call | ast.Subscript) for part in parts)
    return frozenset(stores), calls


def syntax_tree(source: Source) -> ast.Module | None:
    """None if our own Python cannot parse it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source.text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def line_place(source: Source, line: int) -> Place:
    """The line without its indentation."""
    start = source.at(line)
    text = start.line_text
    return source.place(start.start + len(text) - len(text.lstrip()), start.start + len(text.rstrip()))


def module_name(path: Path) -> str:
    parts = [] if path.stem == "__init__" else [path.stem]
    for folder in path.parents:
        if not (folder / "__init__.py").is_file():
            break
        parts.insert(0, folder.name)
    return ".".join(parts)


def read_python(path: Path) -> SourceFile:
    return SourceFile(python_source(path), module_name(path))


def python_source(path: Path) -> Source:
    """Decoded as Python does it. If that fails the program will say so itself, so here it counts as empty."""
    try:
        data = path.read_bytes()
        text = data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
    except (OSError, SyntaxError, ValueError):
        text = ""
    return Source(unix_lines(text), display_name(path), path)


def module_file(name: str, folder: Path) -> Path | None:
    base = folder.joinpath(*name.split("."))
    return next((path for path in (base / "__init__.py", Path(f"{base}.py")) if os.path.isfile(path)), None)


def imported(
    first: Iterable[Path],
    folders: Iterable[Path],
    read: Callable[[Path], SourceFile] = read_python,
    elsewhere: Callable[[str], Path | None] = lambda module: None,
) -> dict[Path, SourceFile]:
    """These files, and those of the user's that they import, directly or in turn: from these folders or `elsewhere`."""
    pending, found = list(first), dict[Path, SourceFile]()
    for path in pending:
        if path not in found and len(found) < MOST_FILES:
            found[path] = read(path)
            for dots, name in found[path].imports:
                modules = list(accumulate(name.split("."), "{}.{}".format))
                bases = path.parents[dots - 1 : dots] if dots else folders
                files = [module_file(module, base) for base in bases for module in modules]
                files += () if dots else map(elsewhere, modules)
                pending += (file for file in files if file and not is_library(str(file)))
    return found


def expression_text(source: Source) -> str:
    """The text, if it is a Python expression."""
    text = source.text.strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(text, mode="eval")
    except SyntaxError as error:
        raise InputError(error.msg, source.at(error.lineno or 1, error.offset or 1)) from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError("this is not a Python expression", source.place(0)) from None
    return text
