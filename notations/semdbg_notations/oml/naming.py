"""What the names of a rule stand for in a spec."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from semdbg_knowledge.rdf.namespaces import PROG, RDF, is_semdbgs, is_standard
from semdbg_knowledge.rdf.terms import DECIMAL, FALSE, NULL, TRUE, Iri, Node, double, lexical_form, literal
from semdbg_knowledge.rdf.tokens import number_literal
from semdbg_knowledge.rdf.uses import Role, Use, split_name
from semdbg_knowledge.source.errors import Diagnostic, InputError, undeclared_prefix
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.spec.spec import Spec
from semdbg_notations.oml.lexicon import lexicons_of, local_name
from semdbg_notations.oml.thesaurus import term_key
from semdbg_notations.oml.tree import Name

_VALUES: dict[str, Node] = {"null": NULL, "true": TRUE, "false": FALSE}
_MOST_PLACES = 18


def _spellings(number: Decimal) -> Iterator[Node]:
    """The terms for a number. Facts are looked up by their terms, and 4, 4.0 and 4.00 are three of them."""
    is_whole = number == number.to_integral_value()
    if not is_whole or number.as_tuple().exponent != 0 or float(number) == number:  # a long integer may be no double
        yield double(float(number))
    if not number:
        yield from (double(0.0), double(-0.0))
    if abs(number.adjusted()) >= _MOST_PLACES:
        return
    if is_whole:
        yield int(number)
    for places in range(_MOST_PLACES + 1):
        text = f"{number:.{places}f}"
        if Decimal(text) == number:
            yield literal(text, DECIMAL)


class Naming:
    """Resolves the names of rules to nodes, and keeps a record of them for warnings and for the editor.

    `uses` are the names that patterns look for, and `introduced` those that rules add. `lints` are the warnings for
    names that are known, but can match nothing where they stand.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.lexicons = lexicons_of(spec)
        self.uses: list[Use] = []
        self.introduced: list[Use] = []
        self.lints: list[Diagnostic] = []
        self._vocabulary = spec.vocabulary
        self._is_thesaurus = bool(self.lexicons) and not spec.ontology.schema.classes
        self._new: dict[str, Iri] = {}
        self._texts: dict[Node, str] = {}

    def sought(self, name: Name, role: Role, is_value: bool = False, is_checked: bool = True) -> tuple[Node, ...]:
        """All the nodes that a name in a pattern matches. As a value, a quoted name also matches the string."""
        if (node := self._of_thesaurus(name, role)) is not None:
            if isinstance(node, Iri) and node in self._vocabulary:
                self.uses.append(Use(node, role, name.place))
            return tuple({node: None, name.text: None}) if is_value else (node,)
        if (node := self._value(name, role)) is not None:
            return tuple(dict.fromkeys((node, *_spellings(Decimal(name.text))))) if name.kind == "number" else (node,)
        iri = self._iri(name, role)
        may_be_text = is_value and role is Role.ANY and (name.kind == "quoted" or self._is_note(name.text))
        if iri in self._vocabulary or (is_checked and not may_be_text):
            self.uses.append(Use(iri, role, name.place))
        return (iri, name.text) if may_be_text else (iri,)

    def may_be_class(self, name: Name) -> bool:
        """Whether the name is that of a class, or of nothing known, and so perhaps a misspelt class."""
        if name.kind in ("number", "parameter") or self._value(name, Role.ANY) is not None:
            return False
        iri = self._iri(name, Role.CLASS)
        is_unknown = iri not in self._vocabulary and name.kind != "quoted"
        return is_unknown or (Role.CLASS in self._vocabulary.roles(iri) and name.place.text[0] != '"')

    def added(self, name: Name, role: Role, relation: Node | None = None) -> Node:
        """The one node that a name in `add` means. For the value of a fact, the fact's `relation` is given."""
        is_note = any(self.text(relation).upper() in each.thesaurus.notes for each in self.lexicons if relation)
        is_string = relation is not None and role is Role.ANY and name.place.text[0] == '"' and not self._is_thesaurus
        if is_note or is_string:
            return literal(name.text, language=name.language)
        node = self._of_thesaurus(name, role)
        if node is None:
            node = self._value(name, role)
        if node is not None:
            return node
        iri = self._iri(name, role)
        if name.kind in ("word", "quoted") and iri is not RDF.type:
            schema = self.spec.ontology.schema
            if is_semdbgs(iri) or iri not in self._vocabulary or (is_standard(iri) and iri not in schema.predicates):
                iri = self._fresh(name.text, role)
        self.introduced.append(Use(iri, role, name.place, is_subject=iri not in self._vocabulary))
        return iri

    def text(self, node: Node) -> str:
        """What a thesaurus, or the code in a `sub`, calls the node."""
        for texts in (*(lexicon.texts for lexicon in self.lexicons), self._texts):
            if node in texts:
                return texts[node]
        if not isinstance(node, Iri):
            return lexical_form(node)
        short = node.local if node in PROG else self._vocabulary.short(node)
        return node.text if short.startswith("<") else short.removeprefix(":")

    def _is_note(self, text: str) -> bool:
        return any(
            value == text
            for each in self.lexicons
            for _, name, value in each.thesaurus.facts()
            if name in each.thesaurus.notes
        )

    def _of_thesaurus(self, name: Name, role: Role) -> Node | None:
        if name.kind not in ("word", "quoted", "number") or name.language:
            return None
        if not self._is_thesaurus and (name.kind == "number" or role in self._vocabulary.roles(PROG[name.text])):
            return None  # the program's own meaning comes first
        key = name.text.upper() if role is Role.PROPERTY else term_key(name.text)
        tables = (each.relations if role is Role.PROPERTY else each.terms for each in self.lexicons)
        return next((table[key] for table in tables if key in table), None)

    def _value(self, name: Name, role: Role) -> Node | None:
        """The literal that the name is, if it is one."""
        if name.language or name.kind == "number":
            if role is not Role.ANY:
                raise InputError(f"{name.place.text} is a value, and cannot be a {role.value}", name.place)
            return literal(name.text, language=name.language) if name.language else number_literal(name.text)
        return _VALUES.get(name.text) if name.kind == "word" and role is Role.ANY else None

    def _iri(self, name: Name, role: Role) -> Iri:
        vocabulary = self._vocabulary
        if name.kind == "iri":
            return Iri(name.text)
        if name.kind == "prefixed":
            prefix, local = split_name(name.text)
            if iri := vocabulary.expand(prefix, local):
                return iri if prefix or iri in vocabulary else Iri(vocabulary.prefixes.defaults[0] + local)
            hint = did_you_mean(prefix, vocabulary.prefixes.table) or f"; give it with --prefix {prefix}=IRI"
            raise undeclared_prefix(prefix, hint, name.place)
        if name.place.text == "a" and role is Role.PROPERTY:
            return RDF.type
        iri = vocabulary.bare(local_name(name.text), role)
        return iri if iri in vocabulary else self._fresh(name.text, role)

    def _fresh(self, text: str, role: Role) -> Iri:
        """An IRI for a name that the spec does not have."""
        if self._is_thesaurus:
            iri = self._new.setdefault(f"{role.value} {term_key(text)}", self.lexicons[0].fresh(text))
        else:
            is_program = bool(self.spec.ontology.schema.classes) or self.spec.ontology.schema.grows
            iri = Iri((PROG.base if is_program else self._vocabulary.prefixes.defaults[0]) + local_name(text))
        self._texts.setdefault(iri, text)
        return iri
