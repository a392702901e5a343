"""Takes note of each name that a walk over the tree meets: as a use, as a mistake, or as the one to complete."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from semdbg_concept.editing.catalogue import Catalogue
from semdbg_concept.editing.recovery import CURSOR
from semdbg_knowledge.names.suggestions import Kind
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest


@dataclass(frozen=True)
class Holder:
    """What a value is known to be: an instance, or a list of them. `attributes` is None if there may be any."""

    name: str
    attributes: Collection[str] | None
    lineage: Sequence[str] = ()
    is_list: bool = False


@dataclass(eq=False)
class Variable:
    """A local name: a variable, a parameter or an alias.

    It may be a concept's name or a relation's attribute as well. `is_also` then gives that role, and they are renamed
    together.
    """

    kind: str
    holds: Holder | None = None
    is_also: Role | None = None
    places: list[Place] = field(default_factory=list)

    @property
    def description(self) -> str:
        holds = self.holds
        if not holds:
            return self.kind
        return f"{self.kind}, {'a list' if holds.is_list else 'an instance'} of {holds.name}"


class Findings:
    """The results of a walk: the `uses` of global names, the local `variables`, `warnings`, and `offers`.

    `offers` are the completions that fit at the cursor, each with its kind and a detail.
    """

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.uses: dict[Place, Use] = {}
        self.warnings: dict[Place, Diagnostic] = {}
        self.offers: dict[str, tuple[Kind, str]] = {}
        self._variables: dict[Variable, dict[Place, None]] = {}

    @property
    def variables(self) -> list[tuple[str, Sequence[Place]]]:
        return [(each.description, [*each.places[:1], *places]) for each, places in self._variables.items()]

    def offer(self, names: Iterable[str], kind: Kind, detail: str = "") -> None:
        for name in names:
            if name.lstrip("$").isidentifier() and CURSOR not in name:
                self.offers.setdefault(name, (kind, detail))

    def warn(self, message: str, place: Place, known: Iterable[str] = (), about: str | None = None) -> None:
        """Warns of the name at a place, and suggests the one among the `known` that was probably meant."""
        choices = dict.fromkeys(known)
        longer = [name for name in choices if name.startswith(place.text)]
        meant = closest(place.text, choices) or (longer[0] if len(longer) == 1 else None)
        hint = f": did you mean {meant}?" if meant else ""
        if place.text:
            found = Diagnostic(message + hint, place, vacuous=about is not None, replacement=meant, about=about)
            self.warnings.setdefault(place, found)

    def use(self, place: Place, role: Role, owners: Sequence[str] = (), is_definition: bool = False) -> None:
        name, catalogue = place.text, self.catalogue
        if role is Role.PROPERTY and name in catalogue.parents_as_attributes:
            role, is_definition = Role.CLASS, False
        if name:
            classes = tuple(PROG[owner] for owner in owners)
            self.uses.setdefault(place, Use(catalogue.iri(name, role), role, place, is_definition, False, classes))

    def variable(self, variable: Variable, place: Place) -> None:
        if variable.is_also:
            self.use(place, variable.is_also)
        elif place.text:
            self._variables.setdefault(variable, {})[place] = None

    def concept(self, name: str, place: Place, aliases: Mapping[str, Variable] | None = None) -> Holder:
        """Notes a place that names a fact or a concept, and returns what is known of its instances."""
        catalogue = self.catalogue
        if name == CURSOR:
            for known, kind in catalogue.names.items():
                self.offer([known], Kind.CLASS, kind)
            self.offer(aliases or (), Kind.VARIABLE, "alias")
        self.use(place, Role.CLASS)
        if name not in catalogue.declared and name not in catalogue.classes and not catalogue.is_open:
            hidden = catalogue.spec.ontology.schema.hidden.get(PROG[name])
            known_names = () if hidden else catalogue.names
            self.warn(hidden or f"there is no fact or concept called {name}", place, known_names, PROG.base)
        return Holder(name, catalogue.attributes(name), catalogue.lineage(name))

    def offer_attributes(self, holder: Holder | None) -> None:
        catalogue = self.catalogue
        if holder and holder.attributes is not None:
            self.offer(holder.attributes, Kind.PROPERTY, f"attribute of {holder.name}")
            return
        for name in holder.lineage if holder else ():
            for each in catalogue.declared.get(name, ()):
                self.offer(each.attributes, Kind.PROPERTY, f"attribute of {name}")
        self.offer(catalogue.every_attribute, Kind.PROPERTY, "attribute")

    def attribute(self, place: Place, holder: Holder | None, is_checked: bool = True) -> None:
        """Notes a place that names an attribute. With an unknown holder, it counts if anything has that attribute."""
        name, known = place.text, holder.attributes if holder else None
        if name == CURSOR:
            self.offer_attributes(holder)
        if name in self.catalogue.every_attribute or known is not None:
            self.use(place, Role.PROPERTY, holder.lineage if holder else ())
        if holder and known is not None and name not in known and is_checked:
            self.warn(f"no {holder.name} has the attribute {name}", place, known)
