"""A pattern with its names resolved, as branches of which one has to hold: each is a conjunction of atoms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, product
from math import prod
from typing import TypeAlias

from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, LimitError
from semdbg_notations.containers import ambiguous_member, shadowed
from semdbg_notations.oml.lexicon import is_note
from semdbg_notations.oml.lints import misplaced
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.tree import Exists, Fact, Name, Not, Pattern, names_in

_MOST_BRANCHES = 4096

Slot: TypeAlias = str | tuple[Node, ...]  # a variable, or the nodes that a name matches


@dataclass(frozen=True)
class Link:
    """The atom for a fact: the subject has this value under the relation.

    `fact` is its text, if it has one. `or_else` is the property of containers that a bare name such as `member` stands
    for on a subject that has no such field.
    """

    subject: Slot
    relation: Slot
    value: Slot
    fact: Fact | None = field(default=None, compare=False)
    or_else: Iri | None = None


@dataclass(frozen=True)
class Present:
    """The atom for `term(…)` or `rel(…)`: a term or a relation exists, and is none of `apart_from`."""

    is_term: bool
    slot: Slot
    apart_from: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Absent:
    """The atom for `not`: none of the branches has a match."""

    branches: Branches


Atom: TypeAlias = Link | Present | Absent
Branch: TypeAlias = tuple[Atom, ...]
Branches: TypeAlias = Sequence[Branch]


def is_variable(name: Name) -> bool:
    return name.kind in ("variable", "parameter")


def resolved(pattern: Pattern | None, naming: Naming) -> Branches:
    """The pattern in disjunctive normal form, with its names resolved."""
    match pattern:
        case None:
            return [()]
        case Not(Exists(is_term, name)) if not is_variable(name):  # alone, the paper has it list all the others
            nodes = naming.sought(name, Role.ANY if is_term else Role.PROPERTY, is_term)
            return [(Present(is_term, "term" if is_term else "rel", nodes),)]
    return [_with_containers(branch, naming, ()) for branch in _branches(pattern, naming)]


def _with_containers(branch: Branch, naming: Naming, outer: Sequence[Link]) -> Branch:
    """Lets a field called `member` or the like stand for a container's too, where a fact leads to its subject."""
    links = [*outer, *(atom for atom in branch if isinstance(atom, Link))]

    def widened(atom: Atom) -> Atom:
        if isinstance(atom, Absent):
            return Absent([_with_containers(inner, naming, links) for inner in atom.branches])
        if not isinstance(atom, Link) or not atom.fact or not isinstance(atom.relation[0], Iri):
            return atom
        written = atom.fact.relation.place
        of_containers = shadowed(written.text, atom.relation[0], naming.spec.vocabulary)
        if not of_containers:
            return atom
        if atom.fact.subject.kind != "variable" or any(link.value == atom.subject for link in links):
            return replace(atom, or_else=of_containers)
        if not any(link.subject == atom.subject and link.relation == (RDF.type,) for link in links):
            naming.lints += [each for each in ambiguous_member(of_containers, written) if each not in naming.lints]
        return atom

    return tuple(map(widened, branch))


def link_of(fact: Fact, naming: Naming) -> Link:
    def slot(name: Name, role: Role, is_value: bool = False) -> Slot:
        return name.text if is_variable(name) else naming.sought(name, role, is_value)

    subject, relation = slot(fact.subject, Role.ANY), slot(fact.relation, Role.PROPERTY)
    if fact.relation.place.text == "a" and Role.PROPERTY in naming.spec.vocabulary.roles(PROG.a):
        relation = (_field_or_type(fact, naming),)
    value = slot(fact.value, Role.CLASS if relation == (RDF.type,) else Role.ANY, True)
    for name, nodes in ((fact.subject, subject), (fact.value, value)):
        if not isinstance(nodes, str) and not isinstance(relation, str):
            naming.lints += misplaced(name, nodes, relation[0], name is fact.value, naming.spec.vocabulary)
    return Link(subject, relation, value, fact)


def _field_or_type(fact: Fact, naming: Naming) -> Iri:
    """What `a` means where there is a field of that name: the type before a class, and the field before a value."""
    if fact.value.kind == "variable":
        message = "a is also a field; write :a for that, or rdf:type for the class"
        naming.lints.append(Diagnostic(message, fact.relation.place, vacuous=True))
    if fact.value.kind == "variable" or naming.may_be_class(fact.value):
        return RDF.type
    naming.uses[:] = [use for use in naming.uses if use.place != fact.relation.place]
    naming.uses.append(Use(PROG.a, Role.PROPERTY, fact.relation.place))
    return PROG.a


def present_of(exists: Exists, naming: Naming, is_checked: bool) -> Present:
    name, role = exists.name, Role.ANY if exists.is_term else Role.PROPERTY
    if is_variable(name):
        return Present(exists.is_term, name.text)
    nodes = naming.sought(name, role, exists.is_term, is_checked)
    return Present(exists.is_term, tuple(node for node in nodes if not is_note(node, naming.spec)))


def _branches(pattern: Pattern, naming: Naming) -> Branches:
    match pattern:
        case Fact():
            return [(link_of(pattern, naming),)]
        case Exists():
            return [(present_of(pattern, naming, is_checked=False),)]
        case Not(inner):
            return [(Absent(_branches(inner, naming)),)]
    first_use = len(naming.uses)
    parts = [_branches(part, naming) for part in pattern.parts]
    if pattern.is_and:
        _note_classes([part for part in pattern.parts if isinstance(part, Fact)], naming.uses[first_use:])
    sizes = [len(part) for part in parts]
    count = prod(sizes) if pattern.is_and else sum(sizes)
    if count > _MOST_BRANCHES:
        message = f"the ORs of this pattern combine in more than {_MOST_BRANCHES} ways; divide it into several"
        raise LimitError(message, next(names_in(pattern)).place)
    return [tuple(chain(*choice)) for choice in product(*parts)] if pattern.is_and else list(chain(*parts))


def _note_classes(facts: Sequence[Fact], uses: Sequence[Use]) -> None:
    """Tells each relation the classes that its subject is said to have, so that a field they lack draws a warning."""
    at = {use.place: use for use in uses}
    facts = [fact for fact in facts if is_variable(fact.subject)]
    classes: dict[str, tuple[Iri, ...]] = {}
    for fact in facts:
        if (use := at.get(fact.value.place)) and use.role is Role.CLASS:
            classes[fact.subject.text] = (*classes.get(fact.subject.text, ()), use.iri)
    for fact in facts:
        if use := at.get(fact.relation.place):
            use.subject_classes = classes.get(fact.subject.text, ())


def slots_of(atom: Atom) -> Iterator[Slot]:
    match atom:
        case Link(subject, relation, value):
            yield from (subject, relation, value)
        case Present(_, slot):
            yield slot
        case Absent(branches):
            yield from (slot for branch in branches for inner in branch for slot in slots_of(inner))


def bound_by(branch: Branch) -> list[str]:
    """The variables that a branch gives values. One that stands only inside `not` means "any" there, and gets none."""
    slots = (slot for atom in branch if not isinstance(atom, Absent) for slot in slots_of(atom))
    return list(dict.fromkeys(slot for slot in slots if isinstance(slot, str) and slot[0] != "%"))


def columns_of(branches: Branches) -> tuple[str, ...]:
    """The variables that at least one branch binds."""
    return tuple(dict.fromkeys(name for branch in branches for name in bound_by(branch)))


def always_bound(branches: Branches) -> list[str]:
    """The variables that every branch binds."""
    bound = [set(bound_by(branch)) for branch in branches]
    return [name for name in columns_of(branches) if all(name in names for names in bound)]
