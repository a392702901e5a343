"""Resolves the names in a definition for the editor, in the same order as `inference/clauses.py` does in a run."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from semdbg_concept.editing.findings import Findings, Holder, Variable
from semdbg_concept.editing.recovery import CURSOR
from semdbg_concept.inference.clauses import attributes_of
from semdbg_concept.syntax.tree import Attribute, Definition, Expression, Parent
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place


@dataclass(eq=False)
class Names:
    """One level of scope: the variables of a block, or the aliases of a `definition`.

    In a definition, a plain name may also be an attribute of one of the `holders`: first the concept, then its parents.
    A scope `is_open` if it may have names that are not known here.
    """

    outer: Names | None = None
    variables: dict[str, Variable] = field(default_factory=dict)
    holders: list[Holder] = field(default_factory=list)
    definition: Definition | None = None
    is_open: bool = False

    def outwards(self) -> Iterator[Names]:
        names: Names | None = self
        while names:
            yield names
            names = names.outer

    def variable(self, name: str) -> Variable | None:
        return next((each.variables[name] for each in self.outwards() if name in each.variables), None)

    @property
    def definitions(self) -> list[Names]:
        return [each for each in self.outwards() if each.definition]


class LogicWalk(ABC):
    """The half of the walk that handles definitions. `Walk` adds statements and expressions."""

    def __init__(self, findings: Findings) -> None:
        self.found = findings
        self.catalogue = findings.catalogue

    @abstractmethod
    def expression(self, expression: Expression, names: Names, is_checked: bool = True) -> Holder | None: ...

    def definition(self, definition: Definition, outer: Names, is_declared: bool = False) -> Holder:
        """Declares a definition's aliases, walks its parts, and returns what is known of its instances."""
        found, catalogue = self.found, self.catalogue
        names = Names(outer, definition=definition)
        title = definition.name or "such instance"
        lineage = [*filter(None, [definition.name]), *catalogue.lineage(definition)]
        if is_declared:
            found.use(definition.place, Role.CLASS, is_definition=True)
        parents = {parent.alias: self._holder(parent) for parent in definition.parents}
        own = [each.name for each in definition.attributes]
        inherited = [parents[alias] for alias in definition.inherited if alias in parents]
        names.holders = [Holder(title, own, lineage[:1]), *inherited, *parents.values()]
        whole = Holder(title, _all_attributes(names.holders), [name for each in names.holders for name in each.lineage])
        if is_declared:
            names.variables[definition.name] = Variable("concept", whole, Role.CLASS)
        elif definition.name:
            self._declare(definition.name, definition.place, Variable("concept", whole), names)
        if definition.alias and definition.alias_place:
            self._declare(definition.alias, definition.alias_place, Variable("alias", whole), names)
        for parent in definition.parents:
            holder = parents[parent.alias]
            if parent.alias in definition.inherited and holder.attributes is not None:
                holder = replace(holder, attributes=[*holder.attributes, *own])
            self._alias(parent, holder, definition, names)
        before = len(found.uses)
        for parent in definition.parents:
            self._parent(parent, names)
        for part in filter(None, (*(each.value for each in definition.attributes), *definition.conditions)):
            self.expression(part, names)
        # The uses added since `before` are the names that the parents, the formulas and the conditions mention.
        mentioned = {place.text for place in islice(reversed(found.uses), len(found.uses) - before)}
        for attribute in definition.attributes:
            self._attribute(attribute, definition, names, mentioned)
        for alias, name in definition.mentions:
            self._mention(alias, name, whole, names)
        if definition.resolver:
            self.expression(definition.resolver, outer)
        shown = definition.name or (inherited[0].name if inherited else title)
        return Holder(shown, attributes_of(definition, catalogue), lineage)

    def _declare(self, name: str, place: Place, variable: Variable, names: Names) -> None:
        variable.places.append(place)
        names.variables[name] = variable
        self.found.variable(variable, place)

    def _holder(self, parent: Parent) -> Holder:
        source, catalogue = parent.source, self.catalogue
        if isinstance(source, Definition):
            lineage = catalogue.lineage(source)
            return Holder(lineage[0] if lineage else parent.alias, attributes_of(source, catalogue), lineage)
        if source.kind == "constant":
            return Holder(source.value, catalogue.attributes(source.value), catalogue.lineage(source))
        return Holder(parent.alias, None)

    def _alias(self, parent: Parent, holder: Holder, definition: Definition, names: Names) -> None:
        is_attribute = definition.is_relation and any(each.name == parent.alias for each in definition.attributes)
        if not parent.alias_place:
            names.variables[parent.alias] = Variable("parent", holder, Role.CLASS)
        elif is_attribute:
            self.found.use(parent.alias_place, Role.PROPERTY, [definition.name], True)
            names.variables[parent.alias] = Variable("alias", holder, Role.PROPERTY)
        else:
            self._declare(parent.alias, parent.alias_place, Variable("alias", holder), names)

    def _parent(self, parent: Parent, names: Names) -> None:
        source = parent.source
        if isinstance(source, Definition):
            self.definition(source, names)
        elif source.kind == "constant":
            self.found.concept(source.value, source.place)
        else:
            self.expression(source, names)
        for attribute in parent.attributes:
            self.found.attribute(attribute.place, names.variables[parent.alias].holds)
            if attribute.value:
                self.expression(attribute.value, names)

    def _attribute(self, attribute: Attribute, definition: Definition, names: Names, mentioned: set[str]) -> None:
        """Declares an attribute. One that nothing else mentions takes its value from a parent, which must have it."""
        if any(attribute.place is parent.place for parent in definition.parents):
            return
        found, parents = self.found, names.holders[1:]
        if attribute.name == CURSOR:
            for holder in parents:
                found.offer_attributes(holder)
        of_parents = _all_attributes(parents)
        is_mentioned = attribute.value or attribute.name in mentioned
        if parents and not is_mentioned and of_parents is not None and attribute.name not in of_parents:
            found.warn(f"nothing gives the attribute {attribute.name} a value", attribute.place, of_parents)
        found.use(attribute.place, Role.PROPERTY, [definition.name], True)

    def _mention(self, alias: Place | None, name: Place | None, whole: Holder, names: Names) -> None:
        """Notes an alias, an attribute or `alias.attribute` that a clause such as `without` names."""
        variable = names.variables.get(alias.text) if alias else None
        if alias and variable:
            self.found.variable(variable, alias)
        if name:
            self.found.attribute(name, variable.holds if variable else replace(whole, name="parent"))


def _all_attributes(holders: list[Holder]) -> list[str] | None:
    is_known = all(holder.attributes is not None for holder in holders)
    return [name for holder in holders for name in holder.attributes or ()] if is_known else None
