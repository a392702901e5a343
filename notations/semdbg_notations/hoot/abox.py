"""The objects of some files, normalised against their declarations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser, Psi
from semdbg_notations.hoot.sorts import Sort
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import BuiltIn, Module, Name, Term, Value, required


class ABox:
    """The objects of all loaded HOOT files, unified into one graph of ψ-terms.

    `described` are the tags of the objects that a file describes, and does not merely refer to. Raises InputError for
    the first object that is ill formed or ill typed: none is dropped in silence.
    """

    def __init__(self, modules: Sequence[Module], tbox: TBox, naming: Naming, is_strict: bool) -> None:
        objects = [term for module in modules for term in module.objects]
        self._parts = [part for term in objects for part in term.walk()]
        roots = {tag.text for term in objects for tag in term.tags}
        self.described = roots | {tag.text for part in self._parts if not _is_reference(part) for tag in part.tags}
        for part in self._parts:
            self._check(part)
        try:
            self.terms = Normaliser(objects, tbox, naming)
            if is_strict:
                self.terms.refuse_undeclared()
            self.terms.apply_declarations()
            self._check_sets()
        except InconsistencyError as error:
            raise InputError(f"inconsistent object: {error.message}", error.place) from None

    def _check(self, term: Term) -> None:
        for tag in term.tags:
            if tag.text[0] != "#":
                raise InputError(f"an object has only # tags, not {tag.text}", tag)
        for sort in required(term.sort):
            if not (isinstance(sort, Name | Value) or (isinstance(sort, BuiltIn) and sort.word == "@")):
                raise InputError(f"an object holds values and objects, not the sort {sort.place.text}", sort.place)
        for member in term.members or ():
            for tag in member.tags:
                if tag.text not in self.described:
                    raise InputError(self.missing(tag.text), tag)

    def missing(self, tag: str) -> str:
        """The message for a tag that no file describes."""
        return f"no object is described as {tag}{did_you_mean(tag, self.described)}"

    def _check_sets(self) -> None:
        """Refuses a set that holds itself, and two different sets that unification has made one."""
        for node in self.terms.nodes:
            if node.members and node.tags and _holds_itself(node):
                raise InputError(f"the set {node.tags[0].text} holds itself, other than under a feature", node.place)
        for one, other, place in self.terms.equated_sets:
            if _contents(one) != _contents(other):
                raise InconsistencyError("this set differs from one that is given for the same place", place)

    def warnings(self) -> Iterator[Diagnostic]:
        tags = (tag for part in self._parts for tag in part.tags if tag.text not in self.described)
        return (Diagnostic(self.missing(tag.text), tag) for tag in tags)

    @cached_property
    def constants(self) -> dict[str, Sort]:
        """The sorts of the tags that name a value or a set."""
        nodes = (node for node in self.terms.nodes if node.members is not None or node.sort.value is not None)
        return {tag.text: node.sort for node in nodes for tag in node.tags}


def _holds_itself(node: Psi) -> bool:
    inside = list(node.members or ())
    seen = set(inside)
    for member in inside:
        if member is node:
            return True
        inside += [deeper for deeper in member.members or () if deeper not in seen]
        seen.update(member.members or ())
    return False


def _contents(members: Sequence[Psi]) -> frozenset[object]:
    """A set's members in a form that compares: sets by their contents, values by their sort, objects by identity."""
    found: set[object] = set()
    for member in members:
        node = member.resolved()
        if node.members is not None:
            found.add(_contents(node.members))
        else:
            found.add(node if node.sort.value is None else node.sort)
    return frozenset(found)


def _is_reference(term: Term) -> bool:
    return term.sort is None and not term.features and term.members is None
