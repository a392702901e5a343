"""The names of a Python program: those in its source, and those that turn up as it runs. They only ever grow."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDF, RDFS, SMOL
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.copies.nodes import FRAME_PREDICATES, OF_CONTAINERS, STRUCTURE, TYPES, Kind, prog
from semdbg_knowledge.states.state import ClassInfo, Gap, Hints, Schema, Term
from semdbg_pyheap.probe.fields import DEFAULT, SIZE, VALUE, VARIABLE
from semdbg_pyheap.probe.kinds import HOLDER
from semdbg_pyheap.probe.wire import ClassRow
from semdbg_pyheap.sources import SourceFile

if TYPE_CHECKING:
    from semdbg_pyheap.hints.documents import TypeShapes


@dataclass(eq=False)
class Class(Kind):
    """It also answers to qualified names."""

    module: str = ""
    name: str = ""
    place: Place | None = None
    above: Sequence[Class] = ()
    base_names: Sequence[str] = ()  # until it has been seen at run time
    is_enum: bool = False
    is_seen: bool = False
    attributes: dict[Iri, Place | None] = field(default_factory=dict)
    methods: dict[Iri, Place] = field(default_factory=dict)
    is_shared: bool = False  # another class has the same short name
    row: ClassRow | None = None  # once it has been seen at run time

    @property
    def short(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def qualified(self) -> Iri:
        return prog(f"{self.module}.{self.name}")

    @property
    def iri(self) -> Iri:
        return self.qualified if self.is_shared else prog(self.short)


class Names:
    """The names of one program. `recorded` are the files of its recorded packages, whose type hints count too."""

    def __init__(self, files: Iterable[SourceFile] = (), recorded: Sequence[Path] = ()) -> None:
        self._files: list[SourceFile] = []
        self._recorded = recorded
        self._type_shapes: TypeShapes | None = None
        self._hint_nodes: dict[Node, Node] = {}
        self._classes: dict[tuple[str, str], Class] = {}
        self._stores: dict[Iri, Place] = {}
        self._variables: dict[Iri, Place | None] = {}
        self._functions: dict[Iri, Place | None] = {}
        self._members: dict[Iri, Place | None] = {}
        self._caveat: str | None = None
        self._schema: Schema | None = None
        for file in files:
            self.add_file(file)

    def add_file(self, file: SourceFile) -> None:
        self._schema = self._type_shapes = None
        self._files.append(file)
        for written in file.classes:
            cls = self._class(file.module, written.name)
            cls.place, cls.base_names = written.place, written.bases
            cls.attributes |= {prog(name): place for name, place in written.attributes.items()}
            cls.methods |= {prog(name): place for name, place in written.methods.items()}
            self._members |= {prog(f"{cls.short}.{name}"): place for name, place in written.members.items()}
        self._stores |= {prog(name): place for name, place in file.stores.items()}
        self._variables |= {LOCAL[name]: place for name, place in file.variables.items()}
        self._functions |= {prog(name.rpartition(".")[2]): place for name, place in file.functions.values()}

    def _class(self, module: str, name: str) -> Class:
        if (module, name) not in self._classes:
            self._classes[module, name], self._schema = Class(module=module, name=name), None
        return self._classes[module, name]

    def see_class(self, row: ClassRow, module: str, above: Sequence[Class]) -> Class:
        """The classes that one statement makes each time it runs count as one."""
        name = row["name"].replace("<locals>.", "")
        for key, written in list(self._classes.items()) if (module, name) not in self._classes else ():
            # From its file alone, one cannot tell under which packages a module will be imported.
            is_same = f".{module}".endswith(f".{written.module}") or f".{written.module}".endswith(f".{module}")
            if written.name == name and written.place and is_same and not written.is_seen:
                self._classes[module, name], self._schema = self._classes.pop(key), None
                written.module = module
                break
        cls = self._class(module, name)
        if cls.row is None or cls.row["computed"] != row["computed"]:
            self._schema = None
        cls.is_seen = True
        above = [other for other in above if other is not cls]
        if list(cls.above) != above:
            self._schema = None
        cls.above, cls.base_names, cls.is_enum, cls.row = above, (), row["is_enum"], row
        cls.container = None if row["layout"] == HOLDER else row["layout"]
        if row["is_own"]:
            self.see_attributes(cls, map(prog, row["computed"]))
        return cls

    def see_attributes(self, cls: Class, attributes: Iterable[Iri]) -> None:
        for attribute in attributes:
            if attribute not in cls.attributes:
                cls.attributes[attribute], self._schema = None, None

    def see_field(self, cls: Class, name: str) -> Iri:
        """The predicate for a field, as the probe names it."""
        predicate = predicate_of(name)
        if predicate in LOCAL:
            self._see(self._variables, predicate)
        elif predicate is not DBG.size:
            self.see_attributes(cls, [predicate])
        return predicate

    def see_variable(self, name: str) -> Iri:
        return self._see(self._variables, LOCAL[name])

    def see_function(self, name: str) -> Iri:
        return self._see(self._functions, prog(name))

    def see_member(self, cls: Class, name: str) -> Iri:
        return self._see(self._members, prog(f"{cls.short}.{name}"))

    def _see(self, known: dict[Iri, Place | None], iri: Iri) -> Iri:
        if iri not in known:
            known[iri], self._schema = None, None
        return iri

    def set_caveat(self, caveat: str | None) -> None:
        if caveat != self._caveat:
            self._caveat, self._schema = caveat, None

    @property
    def schema(self) -> Schema:
        if self._schema is None:
            self._schema = self._build()
        return self._schema

    def _build(self) -> Schema:
        classes, namesakes = list(self._classes.values()), dict[str, list[Class]]()
        for cls in classes:
            namesakes.setdefault(cls.short, []).append(cls)
        for cls in classes:
            cls.is_shared = len(namesakes[cls.short]) > 1
        properties = {cls: set(cls.attributes) for cls in classes}
        containers: set[Node] = set()
        for cls in classes:
            ancestry = [cls, *cls.above]
            for member in ancestry:
                written = (other for name in member.base_names for other in namesakes.get(name, ())[:1])
                ancestry += [other for other in written if other not in ancestry]
            cls.types = (*dict.fromkeys(iri for up in ancestry for iri in (up.iri, prog(up.short))), SMOL.Object)
            cls.label = f"{cls.module}.{cls.name}" if cls.is_shared else cls.short
            cls.answers_to = frozenset([*cls.types, *(member.qualified for member in ancestry)])
            has_unknown_base = any(name not in namesakes for member in ancestry for name in member.base_names)
            if has_unknown_base or any(
                member.container or (member.row and member.row["is_array"]) for member in ancestry
            ):
                containers |= cls.answers_to
            inherited = {name for member in ancestry for name in member.attributes}
            for member in ancestry:
                properties[member] |= inherited
        infos = {cls.iri: ClassInfo((), frozenset([*properties[cls], *self._stores])) for cls in classes}
        shared = {prog(short): [cls.iri for cls in same] for short, same in namesakes.items() if len(same) > 1}
        for short, meanings in shared.items():
            infos[short] = ClassInfo((), frozenset().union(*(infos[iri].properties for iri in meanings)))
        fields = dict.fromkeys([*(name for cls in classes for name in cls.attributes), *self._stores])
        unions = _private_names(classes)
        for iri, info in infos.items() if unions else ():
            private = {name for name, parts in unions.items() if not info.properties.isdisjoint(parts)}
            infos[iri] = ClassInfo((), info.properties | private)
        return Schema(
            terms=[*self._terms(), *(Term(name, Role.PROPERTY, None, "private attribute") for name in unions)],
            computed=(DBG.heldAs,),
            unions=unions,
            has_valued_instances=any(RDF.value in cls.attributes and not cls.is_enum for cls in classes),
            has_valued_members=any(RDF.value in cls.attributes and cls.is_enum for cls in classes),
            has_spellings=True,
            gaps=gaps_of(classes),
            open_gaps=list(open_gaps_of(classes)),
            classes=infos or {SMOL.Object: ClassInfo((), frozenset())},
            aliases={SMOL.extends: (SMOL.Class, RDFS.subClassOf)} | self._aliases(fields),
            subclasses=[(cls.iri, cls.qualified) for cls in classes if not cls.is_shared],
            predicates=dict.fromkeys(
                [*STRUCTURE, *fields, *OF_CONTAINERS, DBG.holds, *FRAME_PREDICATES, *self._variables]
            ),
            types=dict.fromkeys([*infos, *TYPES, DBG.ClassBody]),
            loose_fields={*fields, RDFS.member, DBG.holds},
            named=set(self._members),
            ambiguous=shared,
            unseen={prog(short) for short, same in namesakes.items() if not any(cls.is_seen for cls in same)},
            caveat=self._caveat,
            grows=True,
            recorded={cls.iri for cls in classes if cls.row and cls.row["is_own"]},
            tests={cls.iri for cls in classes if any(above.name == "TestCase" for above in cls.above)},
            plain=infos.keys() - containers,
            hints=self._hints,
        )

    def _hints(self, is_whole: bool) -> Hints:
        from semdbg_pyheap.hints.documents import TypeShapes  # late, since it imports this module

        self._type_shapes = self._type_shapes or TypeShapes(self._files, self._recorded)
        return self._type_shapes.hints(list(self._classes.values()), self._hint_nodes, is_whole)

    def _aliases(self, fields: Iterable[Iri]) -> dict[Iri, tuple[Iri, Iri]]:
        own = (cls for cls in self._classes.values() if cls.place)
        owned = ((cls.short, name) for cls in own for name in cls.attributes if name in PROG)
        aliases = {PROG[f"{short}_{name.local}"]: (prog(short), name) for short, name in owned}
        return {alias: meaning for alias, meaning in aliases.items() if alias not in fields}

    def _terms(self) -> Iterator[Term]:
        for cls in self._classes.values():
            for iri in (prog(cls.short), cls.qualified):
                yield Term(iri, Role.CLASS, cls.place, f"class of {cls.module}")
            for name, place in cls.attributes.items():
                yield Term(name, Role.PROPERTY, place, f"attribute of {cls.short}")
        yield from (Term(name, Role.PROPERTY, place, "attribute") for name, place in self._stores.items())
        yield from (Term(name, Role.PROPERTY, None, "attribute of one class") for name in self._aliases(()))
        yield from (Term(name, Role.ANY, place, "member of an enum") for name, place in self._members.items())
        yield from (Term(name, Role.METHOD, place, "function") for name, place in self._functions.items())
        yield from (Term(name, Role.PROPERTY, place, "variable") for name, place in self._variables.items())

    def declarations(self) -> Iterator[Triple]:
        """Of the present schema."""
        fields, methods = dict[Iri, None](), dict[Iri, None]()
        for cls in self._classes.values():
            yield cls.iri, RDF.type, SMOL.Class
            indirect = {farther for base in cls.above for farther in base.above}
            bases = [base.iri for base in cls.above if base not in indirect]
            bases += [base for name in cls.base_names if (base := prog(name)) in cls.types and base is not cls.iri]
            yield from ((cls.iri, RDFS.subClassOf, base) for base in bases + [prog(cls.short)] * cls.is_shared)
            attributes = [name for name in cls.attributes if name is not RDF.value]
            yield from ((cls.iri, SMOL.hasField, name) for name in attributes)
            yield from ((cls.iri, SMOL.hasMethod, name) for name in cls.methods)
            fields |= dict.fromkeys(attributes)
            methods |= dict.fromkeys(cls.methods)
        yield from ((name, RDF.type, SMOL.Field) for name in fields)
        yield from ((name, RDF.type, SMOL.Method) for name in methods)


@cache
def predicate_of(name: str) -> Iri:
    """The predicate for a field, as the probe names it: an attribute, or one of those in `probe/fields.py`."""
    if name[:1] > "\2":
        return prog(name)
    if name.startswith((VARIABLE, DEFAULT)):
        return LOCAL[prog(name[1:]).local]
    return {VALUE: RDF.value, SIZE: DBG.size}.get(name) or prog(name)


def _private_names(classes: Sequence[Class]) -> dict[Iri, list[Iri]]:
    """Each name such as `__pin`, with the names that Python has made of it, such as `_Account__pin`."""
    prefixes = {f"_{cls.short.lstrip('_')}" for cls in classes}
    found: dict[Iri, list[Iri]] = {}
    for name in dict.fromkeys(name for cls in classes for name in cls.attributes if "__" in name.local):
        for match in re.finditer("(?=__)", name.local):
            if name.local[: match.start()] in prefixes and not name.local.endswith("__"):
                found.setdefault(prog(name.local[match.start() :]), []).append(name)
    return found


def gaps_of(classes: Sequence[Class]) -> dict[Iri, list[Gap]]:
    """The values that only a class's code can give."""
    gaps: dict[Iri, list[Gap]] = {}
    for cls, row in ((cls, cls.row) for cls in classes if cls.row):
        gap = Gap(cls.iri, cls.label, "", row["is_own"], row["is_array"], is_lasting=True)
        for name, what in row["computed"].items():
            reason = f"it is {what}; --compute {cls.short}.{name} would run its getter"
            gaps.setdefault(prog(name), []).append(gap._replace(reason=reason, is_lasting=what == "a property"))
        is_mock = any(above.name == "NonCallableMock" for above in cls.above)  # it only poses as a container
        if row["hides_members"] and not is_mock:
            advice = "" if row["is_array"] else "; name the attribute that holds them, or follow dbg:holds"
            for predicate in (RDFS.member, DBG.entry, DBG.size):
                gaps.setdefault(predicate, []).append(gap._replace(reason=f"its elements are hidden{advice}"))
    return gaps


def open_gaps_of(classes: Sequence[Class]) -> Iterator[Gap]:
    """The classes whose code may answer for any attribute."""
    for cls in classes:
        if cls.row and cls.row["fallback"]:
            reason = f"only its __getattr__ could give one; --compute {cls.short}.{{}} would ask it"
            is_own = cls.row["fallback"] == "own"
            advice = ", or name the class that you mean" if is_own else ""
            yield Gap(cls.iri, cls.label, reason + advice, is_own, is_array=False, is_lasting=False)
