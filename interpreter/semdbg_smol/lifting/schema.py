"""The names and the triples that a program has before it runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from semdbg_knowledge.rdf.namespaces import DBG, DOMAIN, LOCAL, PROG, RDF, RDFS, SMOL
from semdbg_knowledge.rdf.terms import Iri, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.state import ClassInfo, Schema, Term
from semdbg_smol.lifting import lists, statements
from semdbg_smol.machine.memory import field_attribute
from semdbg_smol.machine.simulation import port_predicate
from semdbg_smol.program import ENTRY, Class, Program
from semdbg_smol.syntax import tree
from semdbg_smol.units.mentions import OWN_FIELDS, Mentions

FRAME_PREDICATES = (SMOL.runsMethod, SMOL.runsOnObject, SMOL.nextOnStack, SMOL.active, DBG.method, DBG.line)
UNIT_TYPES = (SMOL.Simulation, SMOL.InPort, SMOL.OutPort, SMOL.Measurement)
_UNIT_PROPERTIES = """
    loads time role pseudoOffset hasInPort hasOutPort simulator modelDescription modelName generatorTool variable
    variableName typeName causality variability valueReference description withName
"""
UNIT_PREDICATES = tuple(SMOL[name] for name in _UNIT_PROPERTIES.split())
MEASUREMENT_PREDICATES = (SMOL.ofPort, SMOL.withValue, SMOL.atTime, SMOL.roleName)


def field_predicates(program: Program) -> dict[str, Iri]:
    """The property for each attribute that holds a field."""
    return {field_attribute(name): PROG[name] for cls in program.classes.values() for name in cls.fields}


def schema_of(program: Program) -> Schema:
    """The names that the program brings to the graph, and what is known of them without running it."""
    schema, mentions = _schema_of_objects(program), Mentions(program)
    return _with_units(schema, mentions) if mentions.commands else schema


def _with_units(schema: Schema, mentions: Mentions) -> Schema:
    ports = {port_predicate(name): place for name, place in mentions.ports.items()}
    terms = [Term(iri, Role.PROPERTY, place, "port of a simulation unit") for iri, place in ports.items()]
    own_fields = (*map(port_predicate, OWN_FIELDS), SMOL.loads)
    properties = frozenset([*ports, *own_fields, SMOL.simulator, SMOL.hasInPort, SMOL.hasOutPort])
    return replace(
        schema,
        terms=[*schema.terms, *terms],
        classes={**schema.classes, SMOL.Simulation: ClassInfo(own_fields, properties)},
        hidden={iri: why for iri, why in schema.hidden.items() if iri not in ports},
        loose_fields=ports.keys(),
        predicates=dict.fromkeys([*schema.predicates, *ports, *UNIT_PREDICATES, *MEASUREMENT_PREDICATES]),
        types=dict.fromkeys([*schema.types, *UNIT_TYPES]),
    )


def _schema_of_objects(program: Program) -> Schema:
    classes = program.classes.values()
    fields = _shown_fields(program)
    variables = list(dict.fromkeys(LOCAL[name] for method in program.methods for name in method.variables))
    rules = [PROG[method.name] for method in program.methods if method.is_rule]
    aliases = {alias: (PROG[cls.name], name) for cls in classes for alias, name, _ in _aliases(cls)}
    infos = {PROG[cls.name]: _info(cls) for cls in classes} | {PROG[ENTRY]: ClassInfo((), frozenset())}
    of_lists = (RDFS.member, DBG.size) if any(map(lists.is_list, classes)) else ()
    structure = (RDF.type, RDFS.subClassOf, SMOL.hasField, SMOL.hasMethod, SMOL.instanceOf)
    return Schema(
        terms=list(_terms(program)),
        hidden=dict(_hidden(program)),
        dead_ends=dict(_dead_ends(program)),
        classes=infos,
        aliases={alias: meaning for alias, meaning in aliases.items() if alias not in fields}
        | {SMOL.extends: (SMOL.Class, RDFS.subClassOf)},
        computed=dict.fromkeys([*rules, DBG.reachable, *of_lists]),
        predicates=dict.fromkeys([*structure, *fields, *FRAME_PREDICATES, *variables, *statements.PREDICATES]),
        types=dict.fromkeys(
            [*infos, SMOL.Object, SMOL.Process, SMOL.Class, SMOL.Field, SMOL.Method, *statements.TYPES]
        ),
    )


def _shown_fields(program: Program) -> list[Iri]:
    return list(dict.fromkeys(PROG[name] for cls in program.classes.values() for name in cls.shown_fields))


def _hidden(program: Program) -> Iterator[tuple[Iri, str]]:
    """Each name of a typed program that the graph leaves out, with the reason to give a user who asks for it."""
    if not program.is_typed:
        return
    no_models = "no class of this program has models, or a domain field or method"
    yield DOMAIN.models, no_models
    yield SMOL.models, no_models
    shown = {name for cls in _used_classes(program) for name in cls.shown_fields}
    for cls in reversed(program.classes.values()):  # of two reasons for one name, that of the earlier class stays
        if all(member.is_hidden for member in cls.family):
            twin = f"; those of Expl{cls.name} are" if cls.is_standard else ""
            yield PROG[cls.name], f"{cls.name} is hidden, so its objects are not in the graph{twin}"
        for name in cls.fields:
            if why := _why_hidden(cls, name):
                yield PROG[f"{cls.name}_{name}"], why
                if name not in shown:
                    yield PROG[name], why


def _used_classes(program: Program) -> list[Class]:
    """The classes that can have objects: the program's own, and the standard ones that it names."""
    parts = (part for method in program.own_methods for part in method.parts)
    named = {part.name.text for part in parts if isinstance(part, tree.New | tree.Call)}
    if "makeVisible" in named:  # this method of List creates an ExplList
        named.add("ExplList")
    return [cls for cls in program.classes.values() if not cls.is_standard or cls.name in named]


def _why_hidden(cls: Class, name: str) -> str | None:
    """Why a field is not in the graph, or None if the class or one of its subclasses shows it."""
    if any(name in member.shown_fields for member in cls.family):
        return None
    if cls.fields[name].modifier == "domain" and not cls.is_hidden:
        return f"{cls.name}.{name} is a domain field; ask for domain:models/domain:{cls.name}_{name}"
    twin = f"; Expl{cls.name}.{name} is" if cls.is_standard else ""
    return f"{cls.name}.{name} is hidden, so it is not in the graph{twin}"


def _dead_ends(program: Program) -> Iterator[tuple[tuple[Iri, Iri], str]]:
    """Each path of two fields whose first is shown and whose second is hidden, with the reason."""
    for cls in program.classes.values():
        for name in cls.shown_fields:
            declared = cls.fields[name].type
            held = program.classes.get(declared.name.text) if declared else None
            if not held:
                continue
            for inner in held.fields:
                if why := _why_hidden(held, inner):
                    yield (PROG[name], PROG[inner]), why
                    yield (PROG[f"{cls.name}_{name}"], PROG[inner]), why


def _info(cls: Class) -> ClassInfo:
    rules = (name for member in cls.family for name, method in member.methods.items() if method.is_rule)
    names = {*rules, *(name for member in cls.family for name in member.shown_fields)}
    return ClassInfo(tuple(PROG[name] for name in cls.shown_fields), frozenset(PROG[name] for name in names))


def _aliases(cls: Class) -> Iterator[tuple[Iri, Iri, Term]]:
    """The names such as `prog:Class_field` for the class's members: each with the plain property, and its term."""
    for name, declared in cls.fields.items():
        alias = PROG[f"{cls.name}_{name}"]
        yield alias, PROG[name], Term(alias, Role.PROPERTY, declared.place, f"field {name} on instances of {cls.name}")
    for name, method in cls.methods.items():
        if method.is_rule:
            description = f"rule {name} on instances of {cls.name}"
            for alias in (PROG[f"{cls.name}_{name}_builtin_res"], PROG[f"exec_{cls.name}_{name}"]):
                yield alias, PROG[name], Term(alias, Role.PROPERTY, method.syntax.name.place, description)


def _terms(program: Program) -> Iterator[Term]:
    yield Term(PROG[ENTRY], Role.CLASS, program.main.syntax.name.place, "class of the main block's object")
    for cls in program.classes.values():
        yield Term(PROG[cls.name], Role.CLASS, cls.syntax.name.place, "class of the program")
        yield from (
            Term(PROG[name.text], Role.PROPERTY, name.place, f"field of {cls.name}") for name in cls.syntax.fields
        )
        yield from (term for _, _, term in _aliases(cls))
    for method in program.methods:
        if method.owner:
            role, kind = (Role.PROPERTY, "rule") if method.is_rule else (Role.METHOD, "method")
            yield Term(PROG[method.name], role, method.syntax.name.place, f"{kind} of {method.owner.name}")
        if not method.is_standard:
            for name, place in method.variables.items():
                yield Term(LOCAL[name], Role.PROPERTY, place, f"variable of {method.title}")


def declarations(program: Program) -> Iterator[Triple]:
    """The triples about the program's classes, fields and methods."""
    for cls in program.classes.values():
        subject = PROG[cls.name]
        yield subject, RDF.type, SMOL.Class
        if cls.parent:
            yield subject, RDFS.subClassOf, PROG[cls.parent.name]
        yield from ((subject, SMOL.hasField, PROG[name]) for name in cls.shown_fields)
        yield from ((subject, SMOL.hasMethod, PROG[name]) for name in cls.methods)
    yield PROG[ENTRY], RDF.type, SMOL.Class
    yield from ((field, RDF.type, SMOL.Field) for field in _shown_fields(program))
    yield from ((PROG[method.name], RDF.type, SMOL.Method) for method in program.methods if method.owner)
