"""Reads an annotation as a form. To teach it a type of the standard library, add that to one of the tables here."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from semdbg_pyheap.hints.forms import (
    ANY,
    NONE,
    Constant,
    Container,
    Datatype,
    Form,
    Instance,
    LibraryInstance,
    Named,
    Recursive,
    Unchecked,
    Variable,
    parts_of,
    substituted,
    union,
)
from semdbg_pyheap.hints.scopes import Assigned, Foreign, Meaning, Modules, Scope, TypeParameter, statements
from semdbg_pyheap.sources import python_source

_TEXT, _FLOAT = Datatype("string"), Named("FloatValue")
_PATHS = ("Path", "PurePath", "PosixPath", "PurePosixPath", "WindowsPath", "PureWindowsPath")
# The types whose values the graph has as literals. It cannot tell a path or a UUID from a string.
_PLAIN: dict[str, Form] = {
    **dict.fromkeys(("typing.Any", "builtins.object"), ANY),
    **dict.fromkeys(("builtins.str", "typing.Text", "typing.LiteralString", "uuid.UUID"), _TEXT),
    **{f"pathlib.{name}": _TEXT for name in _PATHS},
    "decimal.Decimal": Named("DecimalValue"),
    "fractions.Fraction": Named("FractionValue"),
    "types.NoneType": NONE,
    "builtins.bool": Datatype("boolean"),
    "builtins.int": Named("IntValue"),
    "builtins.float": _FLOAT,
    "builtins.complex": union(LibraryInstance("complex"), _FLOAT),
    "builtins.bytes": Named("BytesValue"),
    "builtins.bytearray": LibraryInstance("bytearray"),
    "builtins.range": LibraryInstance("range"),
    "typing.AnyStr": union(_TEXT, Named("BytesValue")),
    "datetime.datetime": Datatype("dateTime"),
    "datetime.date": union(Datatype("date"), Datatype("dateTime")),
    "datetime.time": Datatype("time"),
    "datetime.timedelta": Datatype("dayTimeDuration"),
}
_OF_MEMBERS: dict[str, Form] = {
    **dict.fromkeys(("builtins.list", "typing.List"), LibraryInstance("list")),
    **dict.fromkeys(("builtins.set", "typing.Set"), LibraryInstance("set")),
    **dict.fromkeys(("builtins.frozenset", "typing.FrozenSet"), LibraryInstance("frozenset")),
    **dict.fromkeys(("collections.deque", "typing.Deque"), LibraryInstance("deque")),
    **dict.fromkeys(("typing.Sequence", "typing.MutableSequence"), Named("SequenceValue")),
    **dict.fromkeys(("typing.AbstractSet", "typing.MutableSet"), Named("SetValue")),
}
_OF_KEYS: dict[str, Form] = {
    **dict.fromkeys(("builtins.dict", "typing.Dict"), LibraryInstance("dict")),
    **dict.fromkeys(("collections.defaultdict", "typing.DefaultDict"), LibraryInstance("defaultdict")),
    **dict.fromkeys(("collections.OrderedDict", "typing.OrderedDict"), LibraryInstance("OrderedDict")),
    **dict.fromkeys(("collections.Counter", "typing.Counter"), LibraryInstance("Counter")),
    **dict.fromkeys(("typing.Mapping", "typing.MutableMapping"), Named("MappingValue")),
}
_ITERABLES = ("typing.Iterable", "typing.Collection", "typing.Reversible")
_WRAPPERS = {f"typing.{name}" for name in ("Annotated", "Final", "ClassVar", "Required", "NotRequired", "ReadOnly")}
_NO_ATTRIBUTES = ("dataclasses.InitVar", "dataclasses.KW_ONLY", "typing.TypeAlias")
_CLASS_MAKERS = ("collections.namedtuple", "typing.NamedTuple", "enum.Enum", "enum.IntEnum", "enum.Flag")
_HOOKS = ("__subclasshook__", "__instancecheck__", "__subclasscheck__")
# In an installed package, the instances of a subclass of one of these are literals in the graph.
_LITERAL_BASES = re.compile(r"(?m)^\s*class \w+\([^)]*\b(bytes|Decimal|datetime|date|time|timedelta)\b")
_DEEPEST = 40  # aliases within aliases
_Definition = Assigned | Scope | TypeParameter


class Annotations:
    """Reads the annotations of one program. It reads each alias once."""

    def __init__(self, modules: Modules) -> None:
        self.modules = modules
        self._known: dict[_Definition, Form] = {}
        self._open: dict[_Definition, Recursive | None] = {}  # those being read, and what stands in for each

    def form(self, node: ast.expr, scope: Scope) -> Form:
        match node:
            case ast.Constant(None):
                return NONE
            case ast.Constant(str(text)):
                parsed = forward_reference(text)
                return self.form(parsed, scope) if parsed else Unchecked("text that is no type")
            case ast.BinOp(left, ast.BitOr(), right):
                return union(self.form(left, scope), self.form(right, scope))
            case ast.Name() | ast.Attribute():
                return self._applied(node, None, scope)
            case ast.Subscript(generic, inside):
                return self._applied(generic, inside.elts if isinstance(inside, ast.Tuple) else [inside], scope)
        return Unchecked("a computed type")

    def foreign_name(self, node: ast.expr, scope: Scope) -> str:
        """The dotted name of what the expression means, if that is one thing of a library's. Else the empty string."""
        match self.modules.meanings(node, scope):
            case [Foreign(dotted)]:
                return dotted
        return ""

    def _applied(self, name: ast.expr, arguments: Sequence[ast.expr] | None, scope: Scope) -> Form:
        """The form of a name, with the arguments in brackets that follow it, if any."""
        forms = []
        for meaning in self.modules.meanings(name, scope):
            match meaning:
                case Foreign(dotted):
                    forms.append(self._foreign(dotted, arguments, scope))
                case TypeParameter(parameter):
                    forms.append(Variable(parameter, self._once(meaning, parameter, self._bound)))
                case Scope(is_class=True):
                    forms.append(substituted(self._once(meaning, meaning.short, self._class), {}))
                case Assigned():
                    forms.append(self._alias(meaning, arguments, scope))
                case _:
                    forms.append(Unchecked(ast.unparse(name)))
        return union(*forms)

    def _once(self, key: _Definition, name: str, read: Callable[..., Form]) -> Form:
        """Reads an alias, a class or a bound, which may lead back to itself."""
        if key in self._open:
            itself = self._open[key] = self._open[key] or Recursive(name)
            return itself
        if len(self._open) > _DEEPEST:
            return Unchecked(name)
        if key not in self._known:
            self._open[key] = None
            form = read(key)
            if recursive := self._open.pop(key):
                recursive.body = substituted(form, {})
            self._known[key] = recursive or form
        return self._known[key]

    def _bound(self, parameter: TypeParameter) -> Form:
        return substituted(union(*(self.form(choice, parameter.scope) for choice in parameter.choices)), {})

    def _alias(self, alias: Assigned, arguments: Sequence[ast.expr] | None, scope: Scope) -> Form:
        if arguments is not None and (dotted := self.foreign_name(alias.value, alias.scope)):
            return self._foreign(dotted, arguments, scope)  # as after `Map = dict`
        form = self._once(alias, alias.name, self._assigned)
        if isinstance(form, Variable) and isinstance(alias.value, ast.Call):
            return form
        names = alias.parameters or list(dict.fromkeys(self._variables(alias.value, alias.scope)))
        given = [self.form(argument, scope) for argument in arguments or ()]
        return substituted(form, dict(zip(names, given, strict=True)) if len(names) == len(given) else {})

    def _variables(self, node: ast.AST, scope: Scope) -> Iterator[str]:
        """The type variables in the text of an alias, in the order in which its arguments fill them."""
        if isinstance(node, ast.Name | ast.Attribute):
            for meaning in self.modules.meanings(node, scope):
                if isinstance(meaning, Assigned) and isinstance(known := self._known.get(meaning), Variable):
                    yield known.name
        else:
            for child in ast.iter_child_nodes(node):
                yield from self._variables(child, scope)

    def _assigned(self, alias: Assigned) -> Form:
        call, scope = alias.value, alias.scope
        if not isinstance(call, ast.Call):
            return self.form(call, scope)
        match self.foreign_name(call.func, scope), call.args:
            case "typing.NewType" | "typing.TypeAliasType", [_, base]:
                return self.form(base, scope)
            case "typing.TypeVar", [_, *choices]:
                choices += [keyword.value for keyword in call.keywords if keyword.arg == "bound"]
                return Variable(alias.name, union(*(self.form(choice, scope) for choice in choices)))
            case "typing.TypedDict", [_, ast.Dict(keys, values)]:
                pairs = ((key, value) for key, value in zip(keys, values, strict=True) if isinstance(key, ast.Constant))
                items = tuple((str(key.value), self.form(value, scope)) for key, value in pairs)
                return Container(LibraryInstance("dict"), items=items)
            case maker, [ast.Constant(str(name)), _] if maker in _CLASS_MAKERS:
                return LibraryInstance(name)
        return Unchecked(alias.name)

    def _foreign(self, dotted: str, arguments: Sequence[ast.expr] | None, scope: Scope) -> Form:
        if dotted in _PLAIN:
            return _PLAIN[dotted]
        if dotted in _NO_ATTRIBUTES:
            return ANY
        if dotted in _WRAPPERS:
            return self.form(arguments[0], scope) if arguments else ANY
        if dotted == "typing.Literal":
            return union(*(self._literal(argument, scope) for argument in arguments or ()))
        if dotted in ("builtins.tuple", "typing.Tuple"):
            return self._tuple(arguments, scope)
        given = [self.form(argument, scope) for argument in arguments or ()]
        first, second, *_ = *given, ANY, ANY
        if dotted == "typing.Optional":
            return union(first, NONE)
        if dotted == "typing.Union":
            return union(*given)
        if dotted in _OF_MEMBERS:
            return Container(_OF_MEMBERS[dotted], first)
        if dotted in _OF_KEYS:
            return Container(_OF_KEYS[dotted], second, first)
        if dotted in _ITERABLES:  # to iterate over a mapping gives its keys
            kinds = (Container(Named(name), first) for name in ("SequenceValue", "SetValue"))
            return union(*kinds, Container(Named("MappingValue"), keys=first))
        return Unchecked(dotted.removeprefix("typing.").removeprefix("builtins."))

    def _tuple(self, arguments: Sequence[ast.expr] | None, scope: Scope) -> Form:
        kind = LibraryInstance("tuple")
        match arguments:
            case None:
                return kind
            case [each, ast.Constant(value)] if value is Ellipsis:
                return Container(kind, self.form(each, scope))
        forms = [self.form(argument, scope) for argument in arguments or ()]
        if any(isinstance(each, ast.Starred) for each in arguments or ()) or Unchecked("Unpack") in forms:
            return Container(kind, Unchecked("Unpack"))
        return Container(kind, items=tuple(enumerate(forms)), size=len(forms))

    def _literal(self, node: ast.expr, scope: Scope) -> Form:
        match node:
            case ast.Constant(bytes()):
                return _PLAIN["builtins.bytes"]
            case ast.Constant(str() | int() as value):
                return Constant(value, isinstance(value, bool))
            case ast.UnaryOp(ast.USub(), ast.Constant(int(number))):
                return Constant(-number)
            case ast.Attribute(holder, name) if isinstance(enum := self.form(holder, scope), Instance):
                return Instance(enum.cls, None if _has_second_names(enum.cls) else name)
        return self.form(node, scope)

    def _class(self, cls: Scope) -> Form:
        modules = self.modules
        ancestry, foreign = modules.ancestry(cls), modules.foreign_bases(cls)
        if Foreign("typing.Protocol") in modules.bases(cls):
            return Unchecked(f"the protocol {cls.short}")
        if "typing.TypedDict" in foreign:
            items: dict[int | str, Form] = {}
            for each in reversed(ancestry):
                for node in statements(each.node):
                    if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                        items[node.target.id] = self.form(node.annotation, each)
            return Container(LibraryInstance("dict"), items=tuple(items.items()))
        if any(map(self._decides_instances, ancestry)):
            return Unchecked(f"{cls.short}, which decides its own instances")
        packages = {name.partition(".")[0] for name in foreign}
        has_methods = any(not inner.is_class for each in ancestry for inner in each.inner)
        may_be_dict = not has_methods and not packages <= {"builtins", "typing", "enum", "abc", "pydantic"}
        others = [LibraryInstance("dict")] if may_be_dict else []  # its base may be a library's `TypedDict`
        return union(Instance(cls), *others, *self._further_values.get(cls, ()))

    def _decides_instances(self, cls: Scope) -> bool:
        assert isinstance(cls.node, ast.ClassDef) and cls.parent
        named = (keyword.value for keyword in cls.node.keywords if keyword.arg == "metaclass")
        metaclasses = [meaning for node in named for meaning in self.modules.meanings(node, cls.parent)]
        written = [above for each in metaclasses for above in self._ancestry(each)]
        if any(hook in each.bindings for each in (cls, *written) for hook in _HOOKS):
            return True
        return any(not _is_class(each) and each != Foreign("abc.ABCMeta") for each in metaclasses)

    def _ancestry(self, meaning: Meaning) -> list[Scope]:
        return self.modules.ancestry(meaning) if isinstance(meaning, Scope) and meaning.is_class else []

    @cached_property
    def _further_values(self) -> dict[Scope, list[Form]]:
        """For each class, what it admits beside those objects that have it as an ancestor in the graph."""
        modules, found = self.modules, dict[Scope, list[Form]]()
        for path in dict.fromkeys([*modules.files, *sorted(modules.recorded)]):
            text = (modules.files[path].source if path in modules.files else python_source(path)).text
            for cls in self._with_virtual_subclasses(modules.at(path)) if ".register" in text else ():
                found.setdefault(cls, []).append(Unchecked(f"{cls.short}, which has virtual subclasses"))
            if path in modules.recorded and _LITERAL_BASES.search(text):
                for cls in (scope for scope in modules.at(path).walk() if scope.is_class):
                    bases = modules.foreign_bases(cls) - {"builtins.str", "builtins.int", "builtins.float"}
                    literals = [_PLAIN[base] for base in sorted(bases) if _PLAIN.get(base, ANY) != ANY]
                    for above in modules.ancestry(cls):
                        found.setdefault(above, []).extend(literals)
        return found

    def _with_virtual_subclasses(self, module: Scope) -> Iterator[Scope]:
        """The classes on which the module uses `ABCMeta.register`, with their ancestors."""
        for scope in module.walk():
            for statement in statements(scope.node):
                heads = (child for child in ast.iter_child_nodes(statement) if isinstance(child, ast.expr))
                for node in (node for head in heads for node in ast.walk(head)):
                    if isinstance(node, ast.Attribute) and node.attr == "register":
                        for meaning in self.modules.meanings(node.value, scope):
                            ancestry = self._ancestry(meaning)
                            if not any("register" in cls.bindings for cls in ancestry):
                                yield from ancestry


def forward_reference(text: str) -> ast.expr | None:
    """The syntax tree of an annotation in quotes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(f"({text}\n)", mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        return None


def reasons_in(form: Form) -> list[str]:
    """Why parts of the form cannot be checked."""
    return [part.reason for part in parts_of(form) if isinstance(part, Unchecked) and part.reason]


def _is_class(meaning: Meaning) -> bool:
    return isinstance(meaning, Scope) and meaning.is_class


def _has_second_names(enum: Scope) -> bool:
    """Whether two members of the enum may be one, which then has only the first name."""
    values = [each.value for bound in enum.bindings.values() for each in bound if isinstance(each, Assigned)]
    written = [ast.unparse(value) for value in values if not isinstance(value, ast.Call)]
    return len(set(written)) < len(written) or any(isinstance(value, ast.Name) for value in values)
