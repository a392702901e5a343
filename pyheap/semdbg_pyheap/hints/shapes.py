"""Writes the annotated attributes of a program's classes as SHACL shapes, in Turtle that is meant to be read."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_pyheap.hints import forms
from semdbg_pyheap.hints.annotations import reasons_in
from semdbg_pyheap.hints.classes import Classes, is_in_tests
from semdbg_pyheap.hints.fields import Field
from semdbg_pyheap.hints.forms import Form, Unchecked
from semdbg_pyheap.names import Class

# A shape is a list of predicates, each with its object: a term, an unnamed shape, or a tuple for a list of shapes.
Shape: TypeAlias = "list[tuple[str, str | Shape | tuple[Shape, ...]]]"
_WIDTH = 110
_PLAIN_NAME = re.compile(r"[A-Za-z_]\w*(\.\w+)*", re.ASCII)
_SEQUENCES, _SETS, _MAPPINGS = ("list", "tuple", "deque"), ("set", "frozenset"), ("dict", "mappingproxy")
# For each `Named` form: its comment, its datatypes, the classes that it admits, and if it admits any object but some,
# the classes of those.
_NAMED: dict[str, tuple[str, Sequence[str], Sequence[str], Sequence[str]]] = {
    "IntValue": ("A bool is an int.", ("integer", "boolean"), (), ()),
    "FloatValue": ("An int may stand for a float.", ("double", "integer", "boolean"), (), ()),
    "BytesValue": ("A buffer may stand for bytes.", ("hexBinary",), ("bytearray", "memoryview"), ()),
    "SequenceValue": ("Whatever may be a sequence.", ("string", "hexBinary"), (), (*_SETS, *_MAPPINGS)),
    "SetValue": ("Whatever may be a set.", (), (), (*_SEQUENCES, *_MAPPINGS)),
    "MappingValue": ("Whatever may be a mapping.", (), (), (*_SEQUENCES, *_SETS)),
    "OtherObject": ("A default that may be a sentinel.", (), (), (*_SEQUENCES, *_SETS, *_MAPPINGS)),
    "DecimalValue": (
        "A Decimal is a double only if it is NaN, or beyond all floats.",
        ("decimal",),
        (),
        (),
    ),
    "FractionValue": ("A Fraction is a double only if it is very large or very small.", ("decimal",), (), ()),
}
# The doubles that a form admits too, since `probe/literals.py` makes them of its values. Each shape is one option.
_EXTREMES = " ".join(f'"{text}"^^xsd:double' for text in ("NaN", "INF", "-INF", "0E0"))
_DOUBLES: dict[str, list[Shape]] = {
    "DecimalValue": [[("sh:in", f"( {_EXTREMES} )")]],
    "FractionValue": [
        [("sh:datatype", "xsd:double"), ("sh:minInclusive", low), ("sh:maxInclusive", high)]
        for low, high in (('"-INF"^^xsd:double', "-1e18"), ("-1e-9", "1e-9"), ("1e18", '"INF"^^xsd:double'))
    ],
}


class ShapeWriter:
    """Writes the shapes for the classes of one moment.

    Afterwards, `places` has each annotation's place under its sh:name, `hints` counts the annotations, and `unchecked`
    counts by reason those that are not checked in full.
    """

    def __init__(self, classes: Classes) -> None:
        self.places: dict[str, Place] = {}
        self.hints = 0
        self.unchecked: Counter[str] = Counter()
        self._classes = classes
        self._shared: dict[str, str] = {}  # the text of each named shape that others use
        self._recursive: dict[forms.Recursive, str] = {}
        self._mentioned: dict[Iri, None] = {}
        self._admits_doubles = True

    def turtle(self) -> str:
        blocks = [block for cls in self._classes.counted if (block := self._class_shape(cls))]
        blocks += self._shared.values()
        if unreached := self._classes.unreached_class_variables():
            self.hints += unreached
            self.unchecked["a ClassVar of a class that has had no object"] += unreached
        written = {cls.iri for cls in self._classes.known if cls.place}
        if others := [f"{_name(iri)} a rdfs:Class ." for iri in self._mentioned if iri not in written]:
            blocks.append("\n".join(["# These classes are known names, even in a run that has none of them.", *others]))
        return "\n".join(f"{block}\n" for block in blocks)

    def _class_shape(self, cls: Class) -> str | None:
        shape: Shape = []
        for name, field in self._classes.fields(cls).items():
            self.hints += 1
            self.unchecked.update(reasons_in(field.form)[:1])
            if isinstance(field.form, Unchecked):
                continue
            own = self._field_shape(cls, name, field)
            if overriding := self._classes.overriding(cls, name):
                shape.append(("sh:or", (*self._of_classes(overriding), own)))
            else:
                shape.append(("sh:property", own))
        if not shape:
            return None
        self._mentioned[cls.iri] = None
        return _statement(_name(prog(f"{cls.iri.local}Types")), [("sh:targetClass", _name(cls.iri)), *shape])

    def _field_shape(self, cls: Class, name: str, field: Field) -> Shape:
        title = f"{cls.label}.{name}"
        self.places[title] = field.place
        self._admits_doubles = not is_in_tests(self._classes.definitions.of(cls)[0])
        said: Shape = [("sh:name", _string(title)), ("dbg:annotation", _string(field.text))]
        return [("sh:path", _name(prog(name))), *said, *self._values(field.form)]

    def _values(self, form: Form) -> Shape:
        """The constraints on each value of a path that has this form."""
        parts = form.parts if isinstance(form, forms.Union) else (form,)
        options = [option for part in parts for option in self._options(part)]
        if constants := [_constant(part) for part in parts if isinstance(part, forms.Constant)]:
            options.insert(0, [("sh:in", f"( {' '.join(constants)} )")])
        classes = self._classes
        if any(isinstance(part, forms.Container) for part in parts):
            options += self._any_of("OwnContainer", "Its code decides what it contains.", classes.opaque_containers)
        stand_in = self._any_of("StandIn", "A mock, a proxy or a sentinel may stand for anything.", classes.stand_ins)
        if self._admits_doubles and classes.doubles and any(isinstance(part, forms.Instance) for part in parts):
            options += self._any_of("TestDouble", "It may stand for an object of any class.", classes.doubles, stand_in)
        else:
            options += stand_in
        if len(options) > 1:
            return [("sh:or", tuple(options))]
        return options[0] if len(options[0]) == 1 else [("sh:node", options[0])]

    def _options(self, form: Form) -> list[Shape]:
        """Shapes, one of which each value of the form fits. Constants are left to `_values`."""
        match form:
            case forms.Datatype(name):
                return [[("sh:datatype", f"xsd:{name}")]]
            case forms.Named(name):
                return [[("sh:node", self._named(name))]]
            case forms.Recursive():
                return [[("sh:node", self._recursive_name(form))]]
            case forms.LibraryInstance(name):
                return self._of_classes(self._classes.library_iris(name))
            case forms.Instance(cls, member):
                named: Shape = [("sh:path", ":name"), ("sh:hasValue", _string(member or ""))]
                options = self._of_classes(self._classes.iris(cls))
                return [[*option, ("sh:property", named)] for option in options] if member else options
            case forms.Container(kind):
                contents: Shape = [("sh:property", shape) for shape in self._contents(form)]
                return [[*option, *contents] for option in self._options(kind)]
        return []

    def _contents(self, form: forms.Container) -> Iterator[Shape]:
        if form.size is not None:
            yield [("sh:path", "dbg:size"), ("sh:hasValue", str(form.size))]
        for path, inner in (("( dbg:entry dbg:key )", form.keys), ("rdfs:member", form.members)):
            if not isinstance(inner, Unchecked):
                yield [("sh:path", path), *self._values(inner)]
        for key, inner in form.items:
            if not isinstance(inner, Unchecked):
                has_key: Shape = [("sh:path", "dbg:key"), ("sh:hasValue", _constant(forms.Constant(key)))]
                fits: Shape = [("sh:path", "dbg:value"), *self._values(inner)]
                yield [("sh:path", "dbg:entry"), ("sh:or", ([("sh:not", has_key)], fits))]

    def _of_classes(self, iris: Sequence[Iri]) -> list[Shape]:
        self._mentioned |= dict.fromkeys(iris)
        return [[("sh:class", _name(iri))] for iri in iris]

    def _of_library(self, names: Sequence[str]) -> list[Shape]:
        return self._of_classes([iri for name in names for iri in self._classes.library_iris(name)])

    def _any_of(self, name: str, comment: str, iris: Sequence[Iri], others: Sequence[Shape] = ()) -> list[Shape]:
        """An option for the instances of these classes and for the `others`, or none if there are no classes."""
        if iris and name not in self._shared:
            self._share(name, comment, [*self._of_classes(iris), *others])
        return [[("sh:node", f":{name}")]] if iris else []

    def _named(self, name: str) -> str:
        if name not in self._shared:
            comment, datatypes, admitted, refused = _NAMED[name]
            options: list[Shape] = [[("sh:datatype", f"xsd:{datatype}")] for datatype in datatypes]
            options += [*_DOUBLES.get(name, ()), *self._of_library(admitted)]
            if refused:
                options.append([("sh:class", "smol:Object"), ("sh:not", [("sh:or", tuple(self._of_library(refused)))])])
            self._share(name, comment, options)
        return f":{name}"

    def _share(self, name: str, comment: str, options: list[Shape]) -> None:
        shape: Shape = options[0] if len(options) == 1 else [("sh:or", tuple(options))]
        self._shared[name] = f"# {comment}\n{_statement(f':{name}', shape)}"

    def _recursive_name(self, form: forms.Recursive) -> str:
        if form not in self._recursive:
            namesakes = sum(other.name == form.name for other in self._recursive)
            name = self._recursive[form] = _name(prog(f"{form.name}Alias{namesakes + 1 if namesakes else ''}"))
            body = [] if isinstance(form.body, Unchecked) else self._values(form.body)
            self._shared[name] = _statement(name, body)
        return self._recursive[form]


def _name(iri: Iri) -> str:
    return f":{iri.local}" if _PLAIN_NAME.fullmatch(iri.local) else repr(iri)


def _string(text: str) -> str:
    return re.sub("[\ud800-\udfff]", lambda half: f"\\u{ord(half[0]):04X}", json.dumps(text, ensure_ascii=False))


def _constant(constant: forms.Constant) -> str:
    value = constant.value
    return "smol:null" if value is None else _string(value) if isinstance(value, str) else str(value).lower()


def _statement(subject: str, shape: Shape) -> str:
    lines = [f"    {predicate} {_written(value, 4)}" for predicate, value in shape]
    return " ;\n".join([f"{subject} a sh:NodeShape", *lines]) + " ."


def _written(value: str | Shape | tuple[Shape, ...], indent: int) -> str:
    """An object in Turtle: on one line if it is short, and else with a line for each part."""
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        opening, separator, closing = "(", "", ")"
        parts = [_written(shape, indent + 4) for shape in value]
    else:
        opening, separator, closing = "[", " ;", "]"
        parts = [f"{predicate} {_written(inner, indent + 4)}" for predicate, inner in value]
    line = f"{opening} {f'{separator} '.join(parts)} {closing}"
    if "\n" not in line and indent + len("sh:property ") + len(line) <= _WIDTH:
        return line
    inside = f"{separator}\n".join(" " * (indent + 4) + part for part in parts)
    return f"{opening}\n{inside}\n{' ' * indent}{closing}"
