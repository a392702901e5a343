"""The classes and properties by which watches name the parts of a concept program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from semdbg_concept.outline import Outline, is_declared
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_concept.vocabulary import schema_of
from semdbg_knowledge.rdf.namespaces import LOCAL, RDF, SMOL
from semdbg_knowledge.rdf.terms import Iri, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_knowledge.states.state import Schema, Term


class Names:
    """A program's vocabulary, from which its schema is built.

    It starts with the names in the program's text. The `see_` methods add those that turn up as the program runs, and
    give their IRIs. No name is ever removed.
    """

    def __init__(self, outline: Outline) -> None:
        self._terms: dict[tuple[Iri, Role], Term] = {}
        self._hidden: dict[Iri, str] = {}
        self._seen: set[Iri] = set()
        self._schema: Schema | None = None
        for part, _ in outline.parts():
            if is_declared(part):
                self._add(prog(part.name), Role.CLASS, "relation" if part.is_relation else "concept", part.place)
                for attribute in part.attributes:
                    self._add(prog(attribute.name), Role.PROPERTY, f"attribute of {part.name}", attribute.place)
            elif isinstance(part, Expression) and part.kind == "fact":
                self._add(prog(part.value), Role.CLASS, "fact", part.place)
            elif isinstance(part, Expression) and part.kind == "object":
                for key in part.value:
                    self._add(prog(key), Role.PROPERTY, "attribute", part.place)
            elif isinstance(part, Statement) and part.kind in ("var", "each"):
                self._add(LOCAL[part.value], Role.PROPERTY, "variable", part.place)

    def _add(self, iri: Iri, role: Role, description: str, place: Place | None = None) -> Iri:
        if (iri, role) not in self._terms:
            self._terms[iri, role] = Term(iri, role, place, description)
            self._schema = None
        return iri

    def see_class(self, name: str) -> Iri:
        iri = self._add(prog(name), Role.CLASS, "fact")
        if iri not in self._seen:
            self._seen.add(iri)
            self._schema = None
        return iri

    def see_attribute(self, name: str) -> Iri:
        return self._add(prog(name), Role.PROPERTY, "attribute")

    def see_variable(self, name: str) -> Iri:
        return self._add(LOCAL[name], Role.PROPERTY, "variable")

    def leave_out(self, reasons: dict[str, str]) -> None:
        """Records which concepts are missing from the graph and why, for the warning of a watch that names one."""
        hidden = {prog(name): f"{name} is not in the graph: {reason}" for name, reason in reasons.items()}
        if hidden != self._hidden:
            self._hidden, self._schema = hidden, None

    def _named(self, role: Role) -> Iterable[Iri]:
        return (iri for iri, other in self._terms if other is role)

    @property
    def schema(self) -> Schema:
        if self._schema is None:
            schema = schema_of(list(self._terms.values()))
            unseen = set(self._named(Role.CLASS)) - self._seen
            self._schema = replace(schema, unseen=unseen, hidden=self._hidden, grows=True)
        return self._schema

    def declarations(self) -> Iterator[Triple]:
        yield from ((iri, RDF.type, SMOL.Class) for iri in self._named(Role.CLASS))
        yield from ((iri, RDF.type, SMOL.Field) for iri in self._named(Role.PROPERTY) if iri not in LOCAL)
