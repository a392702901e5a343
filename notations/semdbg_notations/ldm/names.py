"""The IRIs that the names of a text stand for, and warnings about those names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG, XSD
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.spelling import is_typo, nearest
from semdbg_knowledge.states.state import Term
from semdbg_notations.ldm.checking import Checked, role_of
from semdbg_notations.ldm.tree import Definition, Mention
from semdbg_notations.ldm.types import BASES, RecordType, VariantType, shown, spelt_out

_BASES_FOR = {"integer": "int", "long": "int", "float": "double", "decimal": "double", "boolean": "bool"}


def iri_for(name: str, role: Role, vocabulary: Vocabulary) -> Iri:
    prefix, colon, local = name.partition(":")
    iri = vocabulary.expand(prefix, local) if colon else vocabulary.bare(name, role)
    if iri is None:
        raise InputError(f"unknown prefix {prefix}:")
    return iri


def use_of(mention: Mention, vocabulary: Vocabulary) -> Use:
    try:
        iri = iri_for(mention.name, mention.role, vocabulary)
        owners = tuple(iri_for(name, Role.CLASS, vocabulary) for name in mention.owners)
    except InputError as error:
        raise InputError(error.message, mention.place) from None
    if mention.foreign and mention.role is Role.CLASS and iri in XSD:
        meant = iri.local if iri.local in BASES else _BASES_FOR.get(iri.local, "any")
        raise InputError(f"{mention.name} is a datatype of RDF, and no type here; write {meant}", mention.place)
    if mention.foreign and mention.role is Role.ANY and iri in LOCAL and ":" not in mention.name:
        raise InputError(
            f"{mention.name} is a variable, not an object; for its value, write %{mention.name}", mention.place
        )
    return Use(iri, mention.role, mention.place, mention.defines, subject_classes=owners)


def foreign_uses(mentions: Iterable[Mention], texts: Sequence[Checked], vocabulary: Vocabulary) -> list[Use]:
    """The uses of the names that only the program or an ontology can give a meaning."""
    labels = {label for text in texts for label in text.scope.labels}
    return [
        use_of(each, vocabulary)
        for each in mentions
        if each.foreign and not (each.role is Role.PROPERTY and each.name in labels)
    ]


def unknown_behind(names: Iterable[str], texts: Sequence[Checked], vocabulary: Vocabulary) -> Iterator[Diagnostic]:
    """Warns of unknown names in the definitions of these names, and in all that those rest on."""
    reached, mentions = list(dict.fromkeys(names)), list[Mention]()
    seen = set(reached)
    for name in reached:
        for mention in (each for text in texts for each in text.needs.get(name, ())):
            mentions.append(mention)
            if mention.name not in seen:
                seen.add(mention.name)
                reached.append(mention.name)
    return vocabulary.check(foreign_uses(mentions, texts, vocabulary), foreign=True)


def typos(text: Checked, foreign: bool = True) -> Iterator[Diagnostic]:
    """Warns of a name that stands once and is nearly another, since a misspelt label or head just makes a new name."""
    named = [each for each in text.mentions if each.role is Role.PROPERTY or each.name in text.scope.relations]
    counts = Counter(each.name for each in named)
    usual = [name for name, count in counts.items() if count > 1 and len(name) > 3 and name.isalpha()]
    for each in named:
        if counts[each.name] == 1 and each.name.isalpha() and (foreign or not each.foreign):
            for distance, meant in nearest(each.name, usual)[:1]:
                if is_typo(distance):
                    yield Diagnostic(
                        f"{each.name} stands only here: did you mean {meant}?", each.place, replacement=meant
                    )


def declaration(definition: Definition) -> str:
    """A definition as a hover or a suggestion shows it."""
    if definition.kind == "relation":
        return f"signature {definition.name}({', '.join(map(shown, definition.types))})"
    if definition.kind == "type":
        return f"type {definition.name} = {spelt_out(definition.types[0])}"
    return f"val {definition.name} : {shown(definition.types[0])}"


def term_of(definition: Definition) -> Term:
    return Term(PROG[definition.name], role_of(definition), definition.place, f"O²LDM {definition.kind}")


def exported(text: Checked) -> list[Definition]:
    """The definitions that join the vocabulary.

    Types of records and variants, and relations of one, are classes. Relations of two are properties.
    """
    return [
        each
        for each in text.definitions
        if role_of(each) is not Role.ANY
        and (each.kind == "relation" or isinstance(each.types[0], RecordType | VariantType))
    ]
