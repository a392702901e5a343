"""Warnings for a known name that stands where it can match nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import LOCAL, RDF, XSD
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_notations.oml.tree import Name


def misplaced(
    name: Name, nodes: Sequence[Node], relation: Node, is_value: bool, vocabulary: Vocabulary
) -> Iterator[Diagnostic]:
    """Warns if the subject or the value of a fact names a class, a property or a variable, where an object is needed.

    A program's fields lead from objects to objects and values, never from or to the program's own names.
    """
    iri, text = nodes[0], name.place.text
    if not isinstance(iri, Iri) or len(nodes) > 1:
        return
    if relation is RDF.type and is_value and iri in XSD:
        yield Diagnostic(f"{text} is a datatype, and no value has a class", name.place, vacuous=True)
    roles = vocabulary.roles(iri)
    is_field = any(relation in info.properties for info in vocabulary.schema.classes.values())
    is_typed_variable = relation is RDF.type and not is_value and iri in LOCAL
    if name.kind != "word" or not roles or Role.ANY in roles or not (is_field or is_typed_variable):
        return
    if LOCAL[text] in vocabulary:
        what, advice = "variable", f"for its value, write %{text}"
    elif Role.CLASS in roles:
        what, advice = "class", f"for its objects, write $x and add $x a {text}"
    else:
        what, advice = min(role.value for role in roles), f"a variable is written ${text}"
    string = f", and for the string, '{text}'" if is_value else ""
    yield Diagnostic(f"{text} is the name of a {what}, not an object; {advice}{string}", name.place, vacuous=True)
