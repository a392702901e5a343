"""Finds the uses of names in Turtle and SPARQL text, each with its place and the role that it plays there."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from urllib.parse import urljoin

from semdbg_knowledge.rdf.namespaces import DBG, OWL, PREDECLARED, RDF, RDFS, SH, SMOL
from semdbg_knowledge.rdf.patterns import Outline, Pattern
from semdbg_knowledge.rdf.terms import Iri, unescaped
from semdbg_knowledge.rdf.tokens import Token
from semdbg_knowledge.source.places import Place, Source


class Role(Enum):
    """The kind of thing that a name is, or that its position in a text calls for."""

    CLASS = "class"
    PROPERTY = "property"
    METHOD = "method"
    ANY = "name"

    __hash__ = object.__hash__  # Enum's own is written in Python, and every name is looked up by its role


@dataclass(slots=True)
class Use:
    """One occurrence of a name in a text, from which come warnings, navigation and renaming.

    For a property, `subject_classes` are the classes that the text says its subject has, and `follows` are the
    properties that lead to that subject; None if the notation does not tell.
    """

    iri: Iri
    role: Role
    place: Place
    is_subject: bool = False
    is_verb: bool = False
    subject_classes: tuple[Iri, ...] = ()
    follows: tuple[Use, ...] | None = field(default=None, compare=False, repr=False)


_CLASS_VALUED = (
    *(RDF.type, RDFS.subClassOf, RDFS.domain, RDFS.range, SH.targetClass, SH["class"], SMOL.instanceOf, SMOL.extends),
    *(OWL.equivalentClass, OWL.disjointWith, OWL.complementOf, OWL.intersectionOf, OWL.unionOf, OWL.disjointUnionOf),
    *(OWL.someValuesFrom, OWL.allValuesFrom, OWL.onClass),
)
_PROPERTY_VALUED = (
    *(RDFS.subPropertyOf, OWL.onProperty, OWL.inverseOf, OWL.equivalentProperty, OWL.propertyDisjointWith),
    *(OWL.propertyChainAxiom, OWL.hasKey, SH.targetSubjectsOf, SH.targetObjectsOf, SH.ignoredProperties),
    *(SH.path, SH.inversePath, SH.alternativePath, SH.zeroOrMorePath, SH.oneOrMorePath, SH.zeroOrOnePath),
    *(DBG.backPointer, DBG.sortedBy, DBG.reverseSortedBy, DBG.searchTreeBy, DBG.lesserSide, DBG.balancedBy),
    *(DBG.subtreeSize, DBG.countedBy, DBG.sizeEquals, DBG.indexedBy, DBG.keyedBy, DBG.mirrors),
    *(DBG.summedBy, DBG.summand),
    *(SH.equals, SH.disjoint, SH.lessThan, SH.lessThanOrEquals),
)
VALUE_ROLES = dict.fromkeys(_CLASS_VALUED, Role.CLASS) | dict.fromkeys(_PROPERTY_VALUED, Role.PROPERTY)


def split_name(text: str) -> tuple[str, str]:
    """The prefix and the local part of a prefixed name."""
    prefix, _, local = text.partition(":")
    return prefix, re.sub(r"\\(.)", r"\1", local) if "\\" in local else local


def absolute(reference: str, base: str | None) -> str:
    """An IRI reference resolved against a base. A final `#` is kept, which `urljoin` would drop."""
    if not base or re.match(r"[A-Za-z][A-Za-z0-9+.-]*:", reference):
        return reference
    resolved = urljoin(base, reference)
    return resolved + "#" if reference.endswith("#") and not resolved.endswith("#") else resolved


class Declarations:
    """The prefixes and the base that a text declares, as they stand at each of its tokens."""

    def __init__(self, outline: Outline, base: str | None = None) -> None:
        self._scopes: list[tuple[int, dict[str, str], str | None]] = [(-1, {}, base)]  # start, prefixes, base
        self.tokens = {token for _, *parts in outline.declarations for token in parts}
        for keyword, prefix, iri in outline.declarations:
            _, prefixes, base = self._scopes[-1]
            text = absolute(iri.text[1:-1], base)
            if prefix:
                name, _ = split_name(prefix.text)
                prefixes = {**prefixes, name: text}
            else:
                base = text
            self._scopes.append((keyword.start, prefixes, base))

    @property
    def prefixes(self) -> dict[str, str]:
        return self._scopes[-1][1]

    @property
    def base(self) -> str | None:
        return self._scopes[-1][2]

    def iri(self, token: Token, fallback: Callable[[str, str], Iri | None]) -> Iri | None:
        """The IRI that a token names. `fallback` expands a name whose prefix the text does not declare."""
        if token.text == "a":
            return RDF.type
        if token.kind not in ("name", "iri"):
            return None
        _, prefixes, base = next(scope for scope in reversed(self._scopes) if scope[0] < token.start)
        if token.kind == "iri":
            return Iri(absolute(unescaped(token.text[1:-1]), base))
        prefix, local = split_name(token.text)
        return Iri(prefixes[prefix] + local) if prefix in prefixes else fallback(prefix, local)


def expander(prefixes: Mapping[str, str]) -> Callable[[str, str], Iri | None]:
    """A function from a prefix and a local name to their IRI, or to None if the prefix is not among these."""
    return lambda prefix, local: Iri(prefixes[prefix] + local) if prefix in prefixes else None


def turtle_uses(source: Source, prefixes: Mapping[str, str] = PREDECLARED) -> list[Use]:
    outline = Outline(source.text, is_query=False)
    declarations = Declarations(outline, source.path.as_uri() if source.path else None)
    names = {
        token: declarations.iri(token, expander(prefixes))
        for token in outline.tokens
        if token not in declarations.tokens
    }
    return uses_in(source, outline, {token: iri for token, iri in names.items() if iri})


def uses_in(source: Source, outline: Outline, names: dict[Token, Iri]) -> list[Use]:
    """The uses of the named tokens, in the order of the text."""
    uses = {token: Use(iri, Role.ANY, source.place(token.start, token.end)) for token, iri in names.items()}
    classes = SubjectClasses(outline, names)
    for pattern in outline.patterns:
        verb = pattern.verb
        if pattern.subject in uses:
            uses[pattern.subject].is_subject = True
        for step in verb.steps:
            if step in uses:
                uses[step].role, uses[step].is_verb = Role.PROPERTY, True
                uses[step].subject_classes = classes.of_subject(pattern) if verb.is_simple else ()
        if pattern.value in uses and (predicate := last_predicate(pattern, names)):
            uses[pattern.value].role = VALUE_ROLES.get(predicate, Role.ANY)
            if predicate is SH.path and not pattern.in_collection:
                uses[pattern.value].subject_classes = classes.targeted_by_owner_of(pattern.subject)
    if outline.groups:
        _link_steps(source, outline, uses)
    return [use for token, use in uses.items() if token.text != "a"]


def _link_steps(source: Source, outline: Outline, uses: dict[Token, Use]) -> None:
    """Gives each predicate of a query the predicates that it follows, in its own path or through a variable."""
    stages: dict[Pattern, list[list[Use]]] = {}  # of each path: its steps, with alternatives together
    ends: dict[object, list[Use]] = {}
    for pattern in outline.patterns:
        found, previous = stages.setdefault(pattern, []), None
        for step in (step for step in pattern.verb.steps if step in uses):
            if previous is None or "|" not in source.text[previous.end : step.start]:
                found.append([])
            found[-1].append(uses[step])
            previous = step
        if found and pattern.value:
            ends.setdefault(_node_key(pattern.value), []).extend(found[-1])
    for pattern, found in stages.items():
        before = ends.get(_node_key(pattern.subject), [])
        for stage in found:
            for use in stage:
                use.follows = tuple(before)
            before = stage


def _node_key(token: Token) -> object:
    """Each `[` is a node of its own, while `?x` and `$x` are the same."""
    return token if token.text == "[" else token.text.lstrip("?$")


def last_predicate(pattern: Pattern, names: dict[Token, Iri]) -> Iri | None:
    """The predicate that leads to the pattern's value, where the path leaves no doubt."""
    steps = [names.get(step) for step in pattern.verb.steps]
    return steps[0] if steps and (pattern.verb.is_simple or steps == [RDF.type, RDFS.subClassOf]) else None


class SubjectClasses:
    """What a text says about the classes of its subjects, and about the targets of its shapes."""

    def __init__(self, outline: Outline, names: dict[Token, Iri]) -> None:
        self._values: dict[tuple[object, Iri], list[Iri]] = {}
        self._owners: dict[Token, Pattern] = {}
        for pattern in outline.patterns:
            predicate = last_predicate(pattern, names)
            if predicate is SH.property and pattern.value:
                self._owners[pattern.value] = pattern
            elif predicate in (RDF.type, SH.targetClass) and predicate and pattern.value in names:
                self._values.setdefault((self._key(pattern), predicate), []).append(names[pattern.value])

    @staticmethod
    def _key(pattern: Pattern) -> object:
        """Identifies a subject within its group."""
        return pattern.group, _node_key(pattern.subject)

    def of_subject(self, pattern: Pattern) -> tuple[Iri, ...]:
        return tuple(self._values.get((self._key(pattern), RDF.type), ()))

    def targeted_by_owner_of(self, property_shape: Token) -> tuple[Iri, ...]:
        """The target classes of the shape that has this one as its sh:property."""
        owner = self._owners.get(property_shape)
        return tuple(self._values.get((self._key(owner), SH.targetClass), ())) if owner else ()
