"""The parameters of constraints outside SHACL Core, and the names on shapes that are probably meant to be such.

SHACL passes over any property of a shape that it does not know. So a misspelt parameter would check nothing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from semdbg_knowledge.rdf.namespaces import SH, Namespace, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.shacl.core import PARAMETERS
from semdbg_knowledge.source.spelling import closest, is_typo, nearest

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

DASH = Namespace("http://datashapes.org/dash#")
_DASH_PARAMETERS = """
    closedByTypes coExistsWith hasValueIn hasValueWithClass indexed nonRecursive reifiableBy rootClass scriptConstraint
    singleLine stem subSetOf symmetric uniqueValueForClass uriStart
"""
DASH_CONSTRAINTS = {DASH[name] for name in _DASH_PARAMETERS.split()}
# DASH's other properties of shapes. They are for forms and tools, and constrain nothing.
_DASH_ANNOTATIONS = """
    abstract apiStatus applicableToClass composite contextFree defaultLang defaultViewForRole dependencyPredicate
    detailsEndpoint detailsGraph editor generateClass height hidden index js localConstraint mimeTypes neverMaterialize
    propertyRole propertySuggestionGenerator readOnly resourceAction shape shapeScript staticConstraint
    suggestionGenerator viewer width x y
"""
_HARMLESS = {DASH[name] for name in _DASH_ANNOTATIONS.split()}


def misspelt_parameters(graph: ShapesGraph) -> dict[Iri, Iri | None]:
    """The properties in the files that look like a parameter and are none, each with the one that is meant, if any."""
    index = graph.index
    paths = (index.value(parameter, SH.path) for parameter in index.backward(SH.parameter))
    known = {*DASH_CONSTRAINTS, *(SH[name] for name in PARAMETERS), *(path for path in paths if isinstance(path, Iri))}
    found: dict[Iri, Iri | None] = {}
    for name in index.predicates:
        if name in known or name in _HARMLESS or is_standard(name) or graph.predicates_of(name):
            continue
        meant = _meant(name, known)
        if meant or name in DASH:
            found[name] = meant
    return found


def _meant(name: Iri, known: set[Iri]) -> Iri | None:
    """A parameter with nearly this name, or with this name in nearly this namespace, as with `https` for `http`."""
    for other in sorted((each for each in known if each.local == name.local), key=repr):
        if name in DASH or (other.namespace in (SH.base, DASH.base) and closest(name.namespace, [other.namespace])):
            return other
    siblings = [each.local for each in known if each.namespace == name.namespace]
    for distance, local in nearest(name.local, siblings) if siblings else ():
        if name in DASH or is_typo(distance):
            return Iri(name.namespace + local)
    return None
