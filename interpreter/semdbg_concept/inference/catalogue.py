"""The facts and concepts that one place in a program can see."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import product

from semdbg_concept.computing.scopes import Concept, Space
from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import listed
from semdbg_concept.inference.clauses import attributes_of
from semdbg_concept.inference.lists import formulas_of, is_written_as_list
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.source.errors import Diagnostic, Warn
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean


class Visible:
    """The facts and concepts that a space can see, by name. It is the `Catalogue` of a running program."""

    def __init__(self, space: Space, warn: Warn) -> None:
        self.facts: dict[str, list[Table]] = {}
        self.concepts: dict[str, list[Concept]] = {}
        self._warn = warn
        self._visiting: set[str] = set()
        self._lazy: dict[str, bool] = {}
        spaces = space.visible()
        for each in spaces:
            for name, table in each.facts.items():
                self.facts.setdefault(name, []).append(table)
        for concept in dict.fromkeys(concept for each in spaces for concept in each.concepts):
            self.concepts.setdefault(concept.definition.name, []).append(concept)

    def require(self, name: str, place: Place | None) -> None:
        if name not in self.facts and name not in self.concepts:
            hint = did_you_mean(name, [*self.facts, *self.concepts])
            self._warn(Diagnostic(f"there is no fact or concept called {name} here{hint}", place, about=name))

    def attributes(self, name: str) -> Collection[str] | None:
        if name in self._visiting:
            return ()
        if name not in self.facts and name not in self.concepts:
            return None
        self._visiting.add(name)
        derived = [attributes_of(concept.definition, self) for concept in self.concepts.get(name, ())]
        self._visiting.remove(name)
        known = [*(table.attributes for table in self.facts.get(name, ())), *derived]
        if None in known:
            return None
        return sorted({each for names in known for each in names or ()})

    def holds_lists(self, name: str, attribute: str) -> bool:
        """Goes by the first fact that has a value for the attribute, and by the formulas of the concepts."""
        asked = [(name, attribute)]
        for holder, key in asked:  # the list grows by the attributes from which each one is copied
            values = (fact.fields.get(key) for table in self.facts.get(holder, ()) for fact in table.matching({}))
            if isinstance(listed(next((value for value in values if value is not None), None)), list):
                return True
            for definition in (concept.definition for concept in self.concepts.get(holder, ())):
                formulas = list(formulas_of(key, definition))
                if any(map(is_written_as_list, formulas)):
                    return True
                copied = [each.value for each in formulas if each.kind in ("name", "member")] if formulas else [key]
                asked += [pair for pair in product(_parent_names(definition), copied) if pair not in asked]
        return False

    def is_lazy(self, name: str) -> bool:
        """Whether its instances, or those of an ancestor, come from a function, and so may have no end."""
        if name not in self._lazy:
            names, has_resolver = [name], False
            for each in names:  # the list grows by each one's parents
                for concept in self.concepts.get(each, ()):
                    has_resolver |= concept.definition.resolver is not None
                    names += [parent for parent in _parent_names(concept.definition) if parent not in names]
            self._lazy[name] = has_resolver
        return self._lazy[name]


def _parent_names(definition: Definition) -> Iterator[str]:
    for source in (parent.source for parent in definition.parents):
        if isinstance(source, Definition):
            yield from _parent_names(source)
        elif source.kind == "constant":
            yield source.value
