"""A rule with its names resolved: each `add` and `del` is a change that is made for every match."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.patterns import (
    Branches,
    Link,
    Slot,
    always_bound,
    columns_of,
    is_variable,
    link_of,
    present_of,
    resolved,
)
from semdbg_notations.oml.tree import Edit, Exists, Fact, Name, Rule, names_in


@dataclass(frozen=True)
class Change:
    """A fact to add or to delete for each match of the `branches`. `edit` is the action that it comes from."""

    adds: bool
    link: Link
    branches: Branches
    edit: Edit


class ResolvedRule:
    """A rule as the `branches` of its pattern and the `changes` that its actions make.

    `terms` are those that `add(term(…))` and `del(term(…))` name. The facts that go with a deleted term are among the
    `changes`.
    """

    def __init__(self, rule: Rule, naming: Naming) -> None:
        self.rule = rule
        self.branches = resolved(rule.pattern, naming)
        self.changes: list[Change] = []
        self.terms: list[tuple[Edit, Slot]] = []
        self._naming = naming
        self._check_variables()
        for edit in rule.edits:
            if isinstance(edit.target, Exists):
                self.changes += self._of_all(edit, edit.target)
            else:
                link = self._added(edit.target) if edit.adds else link_of(edit.target, naming)
                self.changes.append(Change(edit.adds, link, self.branches, edit))

    def _check_variables(self) -> None:
        """Raises unless every branch of the pattern binds every variable that an action uses."""
        sought = list(names_in(self.rule.pattern))
        acted_on = [name for edit in self.rule.edits for name in edit.names]
        for name in (*sought, *acted_on):
            if name.kind == "parameter":
                raise InputError(f"{name.text} is a variable of a frame, which only a watch has", name.place)
        bound, columns = always_bound(self.branches), columns_of(self.branches)
        for name in acted_on:
            if name.kind != "variable" or name.text in bound:
                continue
            if name.text in columns:
                raise InputError(f"${name.text} has no value on one side of an OR", name.place)
            if any(other.kind == "variable" and other.text == name.text for other in sought):
                advice = f"to range over all terms, write term(${name.text}) AND not(…)"
                raise InputError(f"${name.text} stands only inside not, which gives it no value; {advice}", name.place)
            hint = did_you_mean(f"${name.text}", [f"${other}" for other in columns])
            raise InputError(f"${name.text} is not in this rule's pattern{hint}", name.place)

    def _added(self, fact: Fact) -> Link:
        subject, relation = self._new(fact.subject, Role.ANY), self._new(fact.relation, Role.PROPERTY)
        if is_variable(fact.value):
            return Link(subject, relation, fact.value.text)
        role = Role.CLASS if relation == (RDF.type,) else Role.ANY
        return Link(subject, relation, (self._naming.added(fact.value, role, relation[0]),))

    def _new(self, name: Name, role: Role) -> Slot:
        return name.text if is_variable(name) else (self._naming.added(name, role),)

    def _of_all(self, edit: Edit, target: Exists) -> Iterator[Change]:
        """The changes for `term(…)` or `rel(…)` in an action: `del` deletes all the facts that have it."""
        if edit.adds and not target.is_term:
            raise InputError("a relation exists through its facts; write add(term relation term)", edit.place)
        slot = self._new(target.name, Role.ANY) if edit.adds else present_of(target, self._naming, True).slot
        if target.is_term:
            self.terms.append((edit, slot))
        if edit.adds:
            return
        # No rule can have variables of these names.
        links = [Link(slot, "#r", "#o"), Link("#s", "#r", slot)] if target.is_term else [Link("#s", slot, "#o")]
        for link in links:
            yield Change(False, link, [(*branch, link) for branch in self.branches], edit)
