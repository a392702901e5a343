"""Reads the `models` clauses of a typed program into templates of triples.

An object can model a node of the domain, to which `domain:models` leads. The text after `models` is a description of
that node: Turtle with the subject left out, in which `%field` stands for the value of one of the object's fields.
`lifting.modelled` fills the templates in.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from semdbg_knowledge.rdf.documents import declarations_of, parse_rdf
from semdbg_knowledge.rdf.namespaces import DOMAIN, PROG, RDF, RUN, SMOL, Namespace, is_standard
from semdbg_knowledge.rdf.terms import Blank, Iri, Node
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Role, Use, turtle_uses
from semdbg_knowledge.source.errors import Code, InputError
from semdbg_knowledge.source.places import Excerpt, Source
from semdbg_knowledge.source.spelling import closest
from semdbg_knowledge.states.state import Schema, Term
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax import tree

_FIELDS = Namespace("urn:semdbg:field:")
_SELF = Iri("urn:semdbg:modelled")


@dataclass(frozen=True)
class OwnNode:
    """In a template, a node of which each object has its own copy.

    Number 0 is the modelled node, and the others are the description's blank nodes.
    """

    number: int


@dataclass(frozen=True)
class FieldValue:
    """In a template, the value of one of the object's fields."""

    name: str


@dataclass(eq=False)
class Template:
    """A parsed description: triples to fill in for each object, and the `uses` of names in its text."""

    triples: list[tuple[OwnNode | Node, Iri, OwnNode | FieldValue | Node]]
    uses: list[Use]


class Descriptions:
    """Everything that a program's objects model, read under the prefixes of its ontologies.

    `templates` holds each description that has been read, by class and text, and `guarded` the template of each class's
    `models` clause. `fields` and `rules` hold each class's `domain` fields and methods. `errors` are the mistakes in
    the descriptions that the program's text spells out.
    """

    def __init__(self, program: Program, prefixes: Mapping[str, str]) -> None:
        self.domain = Namespace(prefixes.get("domain", DOMAIN.base))
        self.errors: list[InputError] = []
        self.templates: dict[tuple[Class, str], Template] = {}
        self.is_open = False  # some description is put together as the program runs
        self._prefixes = prefixes
        self._numbers = count(1)
        self.classes = [cls for cls in program.classes.values() if not cls.is_hidden]
        self.fields = {cls: self._domain_fields(cls) for cls in self.classes}
        self.rules = {cls: self._domain_rules(cls) for cls in self.classes}
        self.guarded: dict[tree.Description, Template] = {}
        for cls in program.classes.values():
            for description in cls.syntax.descriptions:
                self.guarded[description] = self._checked(description.text, cls)
        if program.is_typed:
            for method in program.methods:
                self._read_creations(method, program)

    def _read_creations(self, method: Method, program: Program) -> None:
        """Reads the description of each `new … models` in the method."""
        for part in method.parts:
            if isinstance(part, tree.New) and part.description:
                written = part.description.content if isinstance(part.description, tree.Constant) else None
                if not written:
                    self.is_open = True
                elif part.name.text in program.classes:
                    self._checked(written, program.classes[part.name.text])

    @property
    def is_used(self) -> bool:
        """Whether the program models anything, or adapts objects by what they model."""
        is_adaptive = any(cls.syntax.classifies for cls in self.classes)
        has_domain_members = any(self.fields.values()) or any(self.rules.values())
        return bool(self.templates) or self.is_open or is_adaptive or has_domain_members

    def _domain_fields(self, cls: Class) -> Template | None:
        """A template with a property `domain:C_f` for each domain field f, and each ancestor C that has it."""
        named = [
            (self.domain[f"{upper.name}_{name}"], field)
            for upper in cls.ancestry()
            for name, field in upper.fields.items()
            if field.modifier == "domain"
        ]
        uses = [Use(iri, Role.PROPERTY, field.place) for iri, field in named]
        return Template([(OwnNode(0), iri, FieldValue(field.text)) for iri, field in named], uses) if named else None

    def _domain_rules(self, cls: Class) -> dict[Iri, Method]:
        """The class's domain methods, by the property under which each answers."""
        return {
            self.domain[f"{upper.name}_{name}_builtin_res"]: cls.methods[name]
            for upper in cls.ancestry()
            for name, method in upper.methods.items()
            if method.is_domain
        }

    def _checked(self, source: Source, cls: Class) -> Template:
        """Like `template`, but a mistake is noted in `errors` and gives an empty template."""
        try:
            return self.template(source, cls)
        except InputError as error:
            self.errors.append(error)
            return Template([], [])

    def template(self, source: Source, cls: Class) -> Template:
        """The template for a description of an object of this class. Raises InputError for a mistake."""
        if (cls, source.text) not in self.templates:
            self.templates[cls, source.text] = self._read(source, cls)
        return self.templates[cls, source.text]

    def _read(self, source: Source, cls: Class) -> Template:
        turtle = _as_turtle(source, cls)
        try:
            document = parse_rdf(turtle, declarations_of(self._prefixes))
        except InputError as error:
            needs_advice = error.code is Code.UNDECLARED_PREFIX
            advice = "; declare it in an ontology, or with --prefix" if needs_advice else ""
            raise InputError(error.message + advice, error.place or source.place(0)) from None
        own_nodes: dict[Node, OwnNode] = {_SELF: OwnNode(0)}

        def templated(node: Node) -> OwnNode | Node:
            if isinstance(node, Blank) and node not in own_nodes:
                own_nodes[node] = OwnNode(next(self._numbers))
            return own_nodes.get(node, node)

        template = Template([], [])
        for subject, predicate, value in document.triples:
            if subject in _FIELDS or predicate in _FIELDS or (predicate is RDF.type and value in _FIELDS):
                raise InputError("a %field can only be the value of a property", source.place(0, len(source.text)))
            filled = FieldValue(value.local) if isinstance(value, Iri) and value in _FIELDS else templated(value)
            template.triples.append((templated(subject), predicate, filled))
        template.uses = [
            use for use in turtle_uses(turtle, self._prefixes) if use.iri not in _FIELDS and use.iri is not _SELF
        ]
        return template

    @property
    def every_template(self) -> list[Template]:
        return [*self.templates.values(), *filter(None, self.fields.values())]

    def schema(self, base: Schema) -> Schema:
        """The program's schema with the names that its descriptions bring."""
        if not self.is_used:
            return base
        triples = [triple for template in self.every_template for triple in template.triples]
        types = [value for _, predicate, value in triples if predicate is RDF.type and isinstance(value, Iri)]
        link = self.domain.models
        return replace(
            base,
            terms=[*base.terms, *self._terms()],
            aliases={**base.aliases, SMOL.models: (SMOL.Object, link)},
            computed=dict.fromkeys([*base.computed, *(iri for rules in self.rules.values() for iri in rules)]),
            predicates=dict.fromkeys([*base.predicates, link, *(predicate for _, predicate, _ in triples)]),
            types=dict.fromkeys([*base.types, *types]),
            hidden={iri: why for iri, why in base.hidden.items() if iri not in (DOMAIN.models, SMOL.models)},
            grows=self.is_open,
            namesakes=dict(self._namesakes()),
        )

    def _namesakes(self) -> Iterator[tuple[Iri, tuple[Iri, Iri]]]:
        """Each property that is named after a domain field or method, with that class and member."""
        for cls in self.classes:
            fields = [(name, "") for name, field in cls.fields.items() if field.modifier == "domain"]
            rules = [(name, "_builtin_res") for name, method in cls.methods.items() if method.is_domain]
            for name, ending in (*fields, *rules):
                yield self.domain[f"{cls.name}_{name}{ending}"], (PROG[cls.name], PROG[name])

    def _terms(self) -> Iterator[Term]:
        for link in (self.domain.models, SMOL.models):
            yield Term(link, Role.PROPERTY, None, "leads from an object to the node that it models")
        for template in self.every_template:
            for use in template.uses:
                if not is_standard(use.iri) and use.iri.namespace not in (PROG.base, RUN.base):
                    yield Term(use.iri, use.role, use.place, f"{use.role.value} of modelled nodes")
        for rules in self.rules.values():
            for iri, method in rules.items():
                yield Term(iri, Role.PROPERTY, method.syntax.name.place, f"{method.title} on modelled nodes")


def _as_turtle(source: Source, cls: Class) -> Source:
    """Completes a description to Turtle: adds a subject and the last full stop, and turns each `%field` into an IRI.

    `offsets` maps each character of the result back to the description, so that errors point into the program.
    """
    tokens = tokenize(source.text)
    if len(tokens) == 1:  # only the end token
        return Excerpt("", source, lambda offset: 0)
    text, end = f"{_SELF!r} ", 0
    offsets = [0] * len(text)
    for token in tokens:
        follows_prefix = token.kind == "parameter" and source.text[token.start - 1 : token.start] == ":"
        inside = re.findall(r"%(\w+)", token.text) if token.kind in ("string", "iri", "name") else []
        if token.kind == "string" and token.text[1:-1] in (f"%{name}" for name in cls.fields):
            token = token._replace(kind="parameter", text=token.text[1:-1])
        elif follows_prefix or cls.fields.keys() & inside:
            raise InputError(
                "a %field is a whole value, and cannot be part of a string or a name",
                source.place(token.start, token.end),
            )
        if token.kind == "parameter" and token.text[1:] not in cls.fields:
            name, meant = token.text[1:], closest(token.text[1:], cls.fields)
            hint = f": did you mean %{meant}?" if meant else ""
            raise InputError(f"{cls.name} has no field {name}{hint}", source.place(token.start + 1, token.end), meant)
        written = repr(_FIELDS[token.text[1:]]) if token.kind == "parameter" else token.text
        text += source.text[end : token.start] + written
        offsets += range(end, token.start)
        offsets += [min(token.start + at, token.end) for at in range(len(written))]
        end = token.end
    if tokens[-2].text != ".":
        text += "\n."
    return Excerpt(text, source, lambda offset: offsets[offset] if offset < len(offsets) else end)
