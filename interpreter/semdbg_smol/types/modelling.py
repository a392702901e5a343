"""Checks a program's `models` and `classifies` clauses against its ontologies and shapes."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.rdf.namespaces import PROG, RDF, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.source.errors import Diagnostic, either
from semdbg_knowledge.source.spelling import nearest
from semdbg_knowledge.spec.spec import Spec
from semdbg_smol.descriptions import Descriptions, OwnNode
from semdbg_smol.program import Class


def modelling_warnings(descriptions: Descriptions, spec: Spec) -> list[Diagnostic]:
    return [*_typos(descriptions, spec), *_uncovered_cases(descriptions, spec)] if descriptions.is_used else []


def _typos(descriptions: Descriptions, spec: Spec) -> Iterator[Diagnostic]:
    """Warns of misspelt names in descriptions.

    A description may bring new names. But one that no file knows, and that is close to one that a file does know, is
    taken for a typo.
    """
    known = {iri for document in (*spec.ontologies, *spec.shapes.documents) for iri in document.names}
    uses = [use for template in descriptions.templates.values() for use in template.uses]
    for use in uses:
        if use.iri in known:
            continue
        if is_standard(use.iri) or use.iri in PROG:
            yield from spec.vocabulary.check([use], foreign=False)
            continue
        siblings = (iri.local for iri in known if iri.namespace == use.iri.namespace)
        near = [name for distance, name in nearest(use.iri.local, siblings) if distance < 3 and len(name) > 3]
        if near and not any(map(str.isdigit, use.iri.local)):
            meant = use.place.text.replace(use.iri.local, near[0])
            yield Diagnostic(
                f"no ontology or shape has {use.place.text}: did you mean {meant}?", use.place, replacement=meant
            )


def _uncovered_cases(descriptions: Descriptions, spec: Spec) -> Iterator[Diagnostic]:
    """Warns of a case of the ontology for which `adapt` has no class to choose.

    This applies to a class that models a union of named classes, if each of its variants classifies by one of those
    names.
    """
    for cls in descriptions.classes:
        covered = [_classifying_name(variant, spec) for variant in cls.variants] if cls.adaptation_root is cls else []
        if not covered or None in covered:
            continue
        triples = (triple for each in cls.descriptions for triple in descriptions.guarded[each].triples)
        kinds = {kind for subject, predicate, kind in triples if subject == OwnNode(0) and predicate is RDF.type}
        for _, axiom in spec.ontology.inferences.axioms:
            match axiom:
                case ax.Equivalence(owl.Named(iri), owl.Union(parts)) if iri in kinds:
                    cases = [part.iri for part in parts if isinstance(part, owl.Named)]
                    missing = [spec.vocabulary.short(case) for case in cases if case not in covered]
                    if missing and set(covered) <= set(cases):
                        message = (
                            f"no subclass of {cls.name} classifies {either(missing)}, so adapt leaves those as they are"
                        )
                        yield Diagnostic(message, cls.syntax.name.place)


def _classifying_name(variant: Class, spec: Spec) -> Iri | None:
    """The class that the variant's `classifies` clause names, if the clause is a single name."""
    assert variant.syntax.classifies
    first, *rest = tokenize(variant.syntax.classifies.text)
    if len(rest) != 1:  # more than the end token
        return None
    prefix, colon, local = first.text.strip("<>").partition(":")
    expanded = spec.vocabulary.expand(prefix, local) if colon else spec.vocabulary.expand("", prefix)
    return expanded or Iri(first.text[1:-1])
