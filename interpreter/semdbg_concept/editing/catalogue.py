"""The facts, concepts and classes that a text can name, as far as they are known without running anything."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from semdbg_concept.editing.declarations import PLAIN_KEY, Declaration, Declarations
from semdbg_concept.editing.libraries import library_declarations
from semdbg_concept.inference.clauses import attributes_of
from semdbg_concept.syntax.tree import Definition, Expression
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import PROG, is_standard, is_the_users
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.spec.spec import Spec

_MOST_LINES = 12


class Catalogue:
    """The names declared by a text and its related files, by the libraries that they use, and by the spec.

    Where a declaration stands plays no part, since a function can hand its facts to any caller. The catalogue `is_open`
    if there may be names that it does not know.
    """

    def __init__(self, texts: Sequence[Declarations], spec: Spec) -> None:
        self.is_open = any(text.is_open for text in texts)
        self.keys = {key for text in texts for key in text.keys}
        self._list_keys = {key for text in texts for key in text.list_keys}
        self.declared: dict[str, list[Declaration]] = {}
        self.from_libraries = library_declarations({name for text in texts for name in text.globals})
        written = [each for text in texts for each in text.all]
        for each in (*written, *self.from_libraries):
            if each.name:
                self.declared.setdefault(each.name, []).append(each)
        self.spec = spec
        self._attributes: dict[str, Collection[str] | None] = {}
        self._visiting: set[str] = set()

    @cached_property
    def classes(self) -> dict[str, Iri]:
        """The classes of the debugged program and of the ontologies, by local name."""
        ontology = self.spec.ontology
        own = (iri for iri in _named(self.spec.vocabulary, Role.CLASS) if iri.local not in self.declared)
        sources = (iri for iri in ontology.inferences.sources if isinstance(iri, Iri) and iri not in PROG)
        # The classes of a program in this language are its facts and concepts over again.
        infos = (iri for iri, info in ontology.schema.classes.items() if info.fields or iri.local not in self.declared)
        every = filter(is_the_users, (*own, *sources, *infos))
        return {iri.local: iri for iri in every if iri not in ontology.schema.hidden}

    @cached_property
    def names(self) -> dict[str, str]:
        """Every name that a search can ask for, with its kind: fact, concept, relation or class."""
        kinds = {name: found[0].kind for name, found in self.declared.items()}
        return kinds | {name: "class" for name in self.classes if name not in kinds and name != "_Entry_"}

    @cached_property
    def every_attribute(self) -> Collection[str]:
        own = (name for found in self.declared.values() for each in found for name in each.attributes)
        aliases = self.spec.ontology.schema.aliases
        fields = (iri.local for iri in _named(self.spec.vocabulary, Role.PROPERTY) if iri not in aliases)
        return dict.fromkeys([*own, *fields])

    @cached_property
    def parents_as_attributes(self) -> set[str]:
        """The names that are both a concept and an attribute: those of a relation's parents that have no alias."""
        declarations = (each for found in self.declared.values() for each in found)
        names = set()
        for definition in filter(None, (each.definition for each in declarations)):
            for parent in definition.parents:
                if not parent.alias_place and any(each.place is parent.place for each in definition.attributes):
                    names.add(parent.alias)
        return names

    def iri(self, name: str, role: Role) -> Iri:
        if role is Role.CLASS:
            return self.classes.get(name) or PROG[name]
        found = self.spec.vocabulary.bare(name, role)
        return found if is_the_users(found) else PROG[name]

    def require(self, name: str, place: Place | None) -> None:
        """Does nothing: in the editor, `Findings` reports unknown names."""

    def holds_lists(self, name: str, attribute: str) -> bool:
        """Whether the attribute may be a list. In doubt it is, since then no mistake is reported."""
        is_data = self.is_open or any(each in self.classes and each not in self.declared for each in self.lineage(name))
        return is_data or attribute in self._list_keys

    def attributes(self, name: str) -> Collection[str] | None:
        """All that an instance of that name can have, or None if there may be more than is known."""
        if name in self._visiting:
            return ()
        if name in self._attributes:
            return self._attributes[name]
        self._visiting.add(name)
        parts = [self._of_declaration(each) for each in self.declared.get(name, ())]
        if name in self.classes:
            parts.append(self._of_class(self.classes[name]))
        self._visiting.remove(name)
        is_known = parts and None not in parts and not self.is_open
        found = dict.fromkeys(each for names in parts for each in names or ()) if is_known else None
        if not self._visiting:
            self._attributes[name] = found
        return found

    def _of_declaration(self, each: Declaration) -> Collection[str] | None:
        if each.is_open:
            return None
        return attributes_of(each.definition, self) if each.definition else each.attributes

    def _of_class(self, cls: Iri) -> Collection[str] | None:
        ontology = self.spec.ontology
        schema = ontology.schema
        if cls not in schema.classes:
            return None
        derived = [
            name.local for name in ontology.derived_properties if not (name in schema.aliases or is_standard(name))
        ]
        derived += [name.local for name in schema.predicates if name.local == "models"]
        derived += [name for name, found in self.declared.items() if found[0].kind == "relation"]
        info = schema.classes[cls]
        return [*(name.local for name in info.fields), *sorted(name.local for name in info.properties), *derived]

    def lineage(self, source: str | Definition | Expression) -> list[str]:
        """The name, and those that it inherits from."""
        pending, names = [source], list[str]()
        for each in pending:
            if isinstance(each, Expression):
                if each.kind == "constant":
                    pending.append(each.value)
            elif isinstance(each, Definition):
                pending += [parent.source for parent in each.parents if parent.alias in each.inherited]
            elif each not in names:
                names.append(each)
                pending += [found.definition for found in self.declared.get(each, ()) if found.definition]
        return names

    @cached_property
    def _owners(self) -> dict[str, list[str]]:
        owners: dict[str, list[str]] = {}
        for name, found in self.declared.items():
            for attribute in {key for each in found for key in each.attributes}:
                owners.setdefault(attribute, []).append(name)
        return owners

    def described(self, name: str, role: Role, holders: tuple[str, ...]) -> str | None:
        """The text of a hover. For a concept, it shows its definitions and its attributes."""
        if role is Role.PROPERTY:
            return self._described_attribute(name, holders)
        found, lines = self.declared.get(name, []), self._written(name)
        known = self.attributes(name) or dict.fromkeys(key for each in found for key in each.attributes)
        if not found:
            return None
        lead = "//" if lines else found[0].kind
        return "\n".join([*lines, f"{lead} {name} {{{', '.join(known)}}}"])

    def _described_attribute(self, name: str, holders: tuple[str, ...]) -> str | None:
        """Names the first of the holders that declares the attribute; without holders, everything that does."""
        owners = self._owners.get(name, [])
        if holders:
            owners = [holder for holder in holders if holder in owners][:1]
        if not owners:
            return None
        whose = ", ".join(owners[:_MOST_LINES])
        lines = self._written(owners[0]) if len(owners) == 1 else []
        return "\n".join([f"// {name}: attribute of {whose}", *lines])

    def _written(self, name: str) -> list[str]:
        texts = [each.extent.text for each in self.declared.get(name, ()) if each.definition and each.extent]
        return "\n".join(texts).splitlines()[:_MOST_LINES]


def _named(vocabulary: Vocabulary, role: Role) -> Iterator[Iri]:
    found = (
        iri
        for iri, terms in vocabulary.terms.items()
        if any(term.role is role and term.description != PLAIN_KEY for term in terms)
    )
    return filter(is_the_users, found)
