"""Normalises terms into ψ-terms: by unification, and then by the declarations of their features.

Each term as it is written becomes a node. Two nodes with the same tag, or under the same feature of one node, must be
the same. They are merged as in union-find, and their sorts are intersected, which may call for further merges.

Then the declarations narrow the sorts: a feature's domain narrows its holder, and its range narrows its value. A
worklist repeats this until nothing changes. If a sort becomes empty, the terms are inconsistent.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from semdbg_knowledge.rdf.terms import NULL, Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.sorts import NOT_VALUES, SETS, TOP, Sort
from semdbg_notations.hoot.taxonomy import grouped
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import Expression, Name, Term


class InconsistencyError(InputError):
    """The normal form is ⊥."""


@dataclass(eq=False, slots=True)
class Psi:
    """A node of a ψ-term.

    `written` are the sorts that the text gives it, and `labels` its features as the text spells them. `members` is None
    unless it is a set. Once it has been merged into another node, it is `bound_to` that one.
    """

    place: Place
    sort: Sort = TOP
    tags: list[Place] = field(default_factory=list)
    written: list[Expression] = field(default_factory=list)
    features: dict[Iri, Psi] = field(default_factory=dict)
    labels: dict[Iri, Name] = field(default_factory=dict)
    members: list[Psi] | None = None
    bound_to: Psi | None = None

    def tagged(self, kinds: str) -> list[Place]:
        """Its tags that start with one of these characters, each of them once."""
        return list({tag.text: tag for tag in reversed(self.tags) if tag.text[0] in kinds}.values())[::-1]

    def resolved(self) -> Psi:
        """The node that stands for this one after all merges."""
        node = self
        while node.bound_to:
            node = node.bound_to
        return node

    @property
    def parts(self) -> list[Psi]:
        return [*self.features.values(), *(self.members or ())]


class Normaliser:
    """The normal form of some terms that share their tags: its `roots`, and all its `nodes`.

    The constructor unifies, and `apply_declarations` does the rest. Both raise InconsistencyError. `given` has sorts
    for object tags. `equated_sets` are the pairs of sets that were merged, which the ABox compares afterwards.
    """

    def __init__(
        self, terms: Sequence[Term], tbox: TBox, naming: Naming, given: Mapping[str, Sort] | None = None
    ) -> None:
        self.tbox = tbox
        self.naming = naming
        self.equated_sets: list[tuple[list[Psi], list[Psi], Place]] = []
        self._given = given or {}
        self._all: list[Psi] = []
        self._tags: dict[str, Psi] = {}
        self._equations: list[tuple[Psi, Psi, str]] = []
        roots = [self._build(term, "this") for term in terms]
        self._solve()
        self.roots = list(dict.fromkeys(root.resolved() for root in roots))
        self.nodes = [node for node in self._all if not node.bound_to]
        for node in self.nodes:
            node.features = {feature: value.resolved() for feature, value in node.features.items()}
            node.members = node.members and list(dict.fromkeys(member.resolved() for member in node.members))
            if len(objects := node.tagged("#")) > 1 and node.sort.value is None:
                raise InconsistencyError(f"{objects[0].text} and {objects[1].text} are two objects", objects[1])
        self._propagate(frozenset(), skips_null=False)

    def _build(self, term: Term, label: str) -> Psi:
        """Makes the nodes of a term, and notes which must be merged. Errors call the term by the `label`."""
        node = Psi(term.place, tags=list(term.tags))
        self._all.append(node)
        for tag in term.tags:
            self._meet(node, self._given.get(tag.text, TOP), tag.text, tag)
            if self._tags.setdefault(tag.text, node) is not node:
                self._equations.append((self._tags[tag.text], node, tag.text))
        if term.sort:
            node.written.append(term.sort)
            if not (sort := self.tbox.sort(term.sort, self.naming)):
                raise InconsistencyError(f"nothing is of the sort {term.sort.place.text}", term.sort.place)
            self._meet(node, sort, label, term.place)
        if term.members is not None:
            self._meet(node, SETS, label, term.place)
            node.members = [self._build(member, "this element") for member in term.members]
        for name, value in term.features:
            self._attach(node, self.naming.iri(name, Role.PROPERTY), name, self._build(value, name.text))
        return node

    def _attach(self, node: Psi, feature: Iri, name: Name, value: Psi) -> None:
        node.labels.setdefault(feature, name)
        if node.features.setdefault(feature, value) is not value:
            self._equations.append((node.features[feature], value, name.text))

    def _solve(self) -> None:
        """Merges the two nodes of each equation. A merge may append equations to the list that is being read."""
        for one, other, label in self._equations:
            kept, gone = one.resolved(), other.resolved()
            if kept is gone:
                continue
            self._meet(kept, gone.sort, label, other.place, gone)
            gone.bound_to = kept
            kept.tags += gone.tags
            kept.written += gone.written
            if kept.members is not None and gone.members is not None:
                self.equated_sets.append((kept.members, gone.members, gone.place))
                if bool(kept.members) != bool(gone.members):
                    raise InconsistencyError(f"{label} cannot be both empty and not", gone.place)
            if gone.members is not None:
                kept.members = [*(kept.members or ()), *gone.members]
            for feature, value in gone.features.items():
                self._attach(kept, feature, gone.labels[feature], value)

    def _meet(self, node: Psi, sort: Sort, label: str, place: Place, other: Psi | None = None) -> bool:
        """Intersects the node's sort with another, and says whether that has narrowed it."""
        if node.sort is TOP:
            met = sort
        elif sort is TOP:
            met = node.sort
        else:
            met = node.sort & sort
        if not met:
            second = self.sort_text(other) if other else self.tbox.taxonomy.text(sort)
            raise InconsistencyError(f"{label} cannot be both {self.sort_text(node)} and {second}", place)
        is_narrower = met != node.sort
        node.sort = met
        return is_narrower

    def sort_text(self, node: Psi) -> str:
        """The node's sort as an expression. What the taxonomy cannot say exactly is shown as it was written."""
        vague = [each for each in node.written if not self.tbox.is_exact(each, self.naming)]
        said = reduce(Sort.__and__, (self.tbox.sort(each, self.naming) for each in vague), TOP)
        parts = [] if vague and said == node.sort else [self.tbox.taxonomy.text(node.sort)]
        parts += dict.fromkeys(" ".join(each.place.text.split()) for each in vague)
        return " & ".join(map(grouped, parts)) if len(parts) > 1 else parts[0]

    def refuse_undeclared(self) -> None:
        """Raises for a feature that has no declaration, as strict mode demands."""
        for feature, name in (entry for node in self.nodes for entry in node.labels.items()):
            if feature not in self.tbox.declarations:
                hint = did_you_mean(name.text, [each[0].feature.text for each in self.tbox.declarations.values()])
                raise InconsistencyError(f"in strict mode, the feature {name.text} must be declared{hint}", name.place)

    def apply_declarations(self, *, skips_null: bool = False) -> None:
        """Narrows the sorts by the declarations. With `skips_null`, null fits every range, as on a heap in OWL."""
        self._propagate(frozenset(self.tbox.declarations), skips_null)

    def _propagate(self, declared: frozenset[Iri], skips_null: bool) -> None:
        """Narrows each node, and then again each one that has changed and its holders, until none changes."""
        holders: dict[Psi, list[Psi]] = {node: [] for node in self.nodes}
        for node in self.nodes:
            for part in node.parts:
                holders[part].append(node)
        waiting = dict.fromkeys(reversed(self.nodes))
        while waiting:
            node, _ = waiting.popitem()
            for changed in list(self._narrow(node, declared, skips_null)):
                waiting.update(dict.fromkeys([*holders.setdefault(changed, [node]), changed]))

    def _narrow(self, node: Psi, declared: frozenset[Iri], skips_null: bool) -> Iterator[Psi]:
        """Applies the declarations of one node's features, and yields the nodes that this changes."""
        if node.features and not node.sort & NOT_VALUES:
            name = next(iter(node.labels.values()))
            raise InconsistencyError(f"{self.sort_text(node)} is a value, so it has no feature {name.text}", name.place)
        for member in node.members or ():
            if self._meet(member, node.sort.elements, "this element", member.place):
                yield member
        for feature, value in node.features.items():
            if feature not in declared:
                continue
            name, given = node.labels[feature], self.tbox.range(feature, node.sort)
            if not given:
                domain = self.tbox.taxonomy.text(reduce(or_, self.tbox.domains[feature]))
                message = f"no {self.sort_text(node)} has the feature {name.text}, whose domain is {domain}"
                raise InconsistencyError(message, name.place)
            is_skipped = skips_null and value.sort.value is NULL
            if given.is_set and not is_skipped and not value.sort.is_set:  # one element stands for its set
                value = node.features[feature] = Psi(value.place, SETS, members=[value])
                self.nodes.append(value)
                yield value
            if not is_skipped and self._meet(value, given, name.text, value.place):
                yield value
            before = node.sort
            node.sort = self.tbox.narrow(feature, node.sort, TOP if is_skipped else value.sort)[0]
            if before != node.sort:
                yield node

    def alternatives(self) -> Iterator[None]:
        """Yields once for each way to choose one domain for every feature that has several.

        At each yield, the nodes have the sorts of that choice. A choice that an earlier one includes is left out.
        """
        seen: list[list[Sort]] = []
        nodes = list(self.nodes)
        for _ in self._choose():
            sorts = [node.sort for node in nodes]
            if not any(all(map(Sort.__le__, sorts, earlier)) for earlier in seen):
                seen.append(sorts)
                yield

    def _choose(self) -> Iterator[None]:
        """Searches the choices depth first, and restores the nodes after each."""
        node, domains = next(self._open_choices(), (None, ()))
        if node is None:
            yield
            return
        saved = [(each, each.sort, dict(each.features)) for each in self.nodes]
        for domain in domains:
            try:
                node.sort &= domain
                self.apply_declarations()
                yield from self._choose()
            except InconsistencyError:
                pass
            del self.nodes[len(saved) :]
            for each, sort, features in saved:
                each.sort, each.features = sort, dict(features)

    def _open_choices(self) -> Iterator[tuple[Psi, Iterable[Sort]]]:
        """Each node that lies in no single domain of one of its features, with the widest sorts to choose from."""
        for node in self.nodes:
            for feature in node.features:
                overlaps = (domain & node.sort for domain in self.tbox.domains.get(feature, ()))
                sorts = list(dict.fromkeys(filter(None, overlaps)))
                if sorts and node.sort not in sorts:
                    yield node, [one for one in sorts if not any(one != other and one <= other for other in sorts)]
