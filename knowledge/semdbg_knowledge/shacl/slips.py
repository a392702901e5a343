"""Finds the names in shapes for plain data that are probably slips.

Published shapes cover far more than any one file of data, so a name that the data lacks is normal. It is suspect only
if the data has a name that is nearly the same, and that no shape mentions.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from semdbg_knowledge.names.standard import standard_terms
from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, SH, XSD, is_standard
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.rdf.uses import VALUE_ROLES, Role
from semdbg_knowledge.shacl.advice import Advice
from semdbg_knowledge.shacl.reading import ShapesGraph, built_in_shapes
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest, is_typo, nearest


def slips(graph: ShapesGraph) -> Iterator[Advice]:
    """The warnings about names, for shapes on plain data."""
    yield from _misspelt_shacl(graph)
    yield from _undefined_shapes(graph)
    mentioned = _mentioned(graph)
    schema = graph.ontology.schema
    for role, present in ((Role.PROPERTY, set(schema.predicates)), (Role.CLASS, set(schema.types))):
        names = [name for name, roles in mentioned.items() if role in roles and name not in present]
        for spare in (name for name in present if isinstance(name, Iri) and name not in mentioned):
            if not is_standard(spare) and (slip := _slip_for(spare, names)):
                meant = graph.vocabulary.short(spare)
                message = f"the data has no {role.value} {graph.vocabulary.short(slip)}: did you mean {meant}?"
                yield Advice(Diagnostic(message, _place(graph, slip), code=Code.PROBABLE_SLIP))


def _misspelt_shacl(graph: ShapesGraph) -> Iterator[Advice]:
    """The names in the namespaces of SHACL, XML Schema and semdbg that those do not have."""
    known = {iri for iri, _ in standard_terms()} | {iri for iri in graph.vocabulary.terms if iri in DBG}
    known -= {iri for iri in known if iri in DBG and _is_only_in_the_data(graph, iri)}
    for document in graph.documents:
        index = document.index
        roles: dict[Node, Role] = {
            value: Role.ANY for value in dict.fromkeys(each[2] for each in document.triples) if value in SH
        }
        roles |= {cls: Role.CLASS for cls in index.backward(RDF.type) if cls in SH}
        roles |= {datatype: Role.ANY for datatype in index.backward(SH.datatype) if datatype in XSD}
        roles |= {name: Role.PROPERTY for name in index.predicates if name in SH or name in DBG}
        for name, role in roles.items():
            if isinstance(name, Iri) and name not in known and name.local:
                other = closest(name.local, [iri.local for iri in known if iri.namespace == name.namespace])
                meant = graph.vocabulary.short(Iri(name.namespace + other)) if other else None
                hint = f": did you mean {meant}?" if meant else ""
                message = f"unknown {role.value} {graph.vocabulary.short(name)}{hint}"
                place = document.place_of(name)
                yield Advice(Diagnostic(message, place, vacuous=True, replacement=meant, code=Code.UNKNOWN_NAME))


def _is_only_in_the_data(graph: ShapesGraph, iri: Iri) -> bool:
    """Where data and shapes share a file, a misspelt name is known too, but only as a term of the data."""
    own = [term for term in graph.vocabulary.terms[iri] if term.description]
    return not own and iri not in built_in_shapes().index.backward(SH.path)


def _undefined_shapes(graph: ShapesGraph) -> Iterator[Advice]:
    """The shapes that are referred to, but that no file describes. SHACL lets every node conform to them."""
    described = {node for node in graph.shapes if graph.predicates_of(node)}
    defined = [node.local for node in graph.shapes if isinstance(node, Iri) and node in described]
    for node, shape in graph.shapes.items():
        if isinstance(node, Iri) and node not in described and not is_standard(node):
            found = nearest(node.local, defined)
            meant = found[0][1] if found and is_typo(found[0][0]) else None
            hint = f": did you mean {meant}?" if meant else ""
            message = f"no file describes the shape {shape.name}, so all nodes conform to it{hint}"
            warning = Diagnostic(message, _place(graph, node), vacuous=bool(meant), code=Code.UNDEFINED_SHAPE)
            yield Advice(warning, shape)


def _mentioned(graph: ShapesGraph) -> dict[Iri, set[Role]]:
    """The classes and properties that the shapes ask about."""
    found: list[tuple[Node, Role]] = [(use.iri, use.role) for use in graph.uses]
    found += [(cls, Role.CLASS) for shape in graph.roots for cls in graph.target_classes(shape.node)]
    for name, role in VALUE_ROLES.items():
        for value in graph.index.backward(name) if name in SH else ():
            cells = graph.index.closure(value, graph.index.forward(RDF.rest))  # of a list, such as a sequence path
            items = [item for cell in cells for item in graph.index.objects(cell, RDF.first)]
            found += [(item, role) for item in (value, *items)]
    mentioned: dict[Iri, set[Role]] = {}
    for node, role in found:
        if isinstance(node, Iri):
            mentioned.setdefault(node, set()).add(role)
    return mentioned


def _slip_for(spare: Iri, names: Collection[Iri]) -> Iri | None:
    """The name that was probably meant to be `spare`: it has one typo, or a namespace that is nearly the same."""
    siblings = {name.local: name for name in names if name.namespace == spare.namespace}
    for distance, local in nearest(spare.local, siblings):
        if is_typo(distance):
            return siblings[local]
    for name in (name for name in names if name.local == spare.local):
        lacks_prefix = name in PROG or spare in PROG
        if lacks_prefix or nearest(name.namespace, [spare.namespace]):  # such as http for https
            return name
    return None


def _place(graph: ShapesGraph, name: Iri) -> Place | None:
    in_queries = (use.place for use in graph.uses if use.iri is name)
    return next(in_queries, None) or next(filter(None, (each.place_of(name) for each in graph.documents)), None)
