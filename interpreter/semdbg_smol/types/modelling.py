"""Holds what a program models, and adapts to, against its ontologies."""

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
from semdbg_smol.descriptions import Descriptions, Part
from semdbg_smol.program import Class


def modelling_warnings(descriptions: Descriptions, spec: Spec) -> list[Diagnostic]:
    return [*_slips(descriptions, spec), *_uncovered(descriptions, spec)] if descriptions.is_used else []


def _slips(descriptions: Descriptions, spec: Spec) -> Iterator[Diagnostic]:
    """A description may bring new names. But one that no file knows, and that is nearly one of theirs, is a slip."""
    known = {iri for document in (*spec.ontologies, *spec.shapes.documents) for iri in document.names}
    uses = [use for template in descriptions.templates.values() for use in template.uses]
    for use in (use for use in uses if use.iri not in known):
        if is_standard(use.iri) or use.iri in PROG:
            yield from spec.vocabulary.check([use], foreign=False)
            continue
        siblings = (iri.local for iri in known if iri.namespace == use.iri.namespace)
        near = [name for slips, name in nearest(use.iri.local, siblings) if slips < 3 and len(name) > 3]
        if near and not any(map(str.isdigit, use.iri.local)):
            meant = use.place.text.replace(use.iri.local, near[0])
            yield Diagnostic(
                f"no ontology or shape has {use.place.text}: did you mean {meant}?", use.place, replacement=meant
            )


def _uncovered(descriptions: Descriptions, spec: Spec) -> Iterator[Diagnostic]:
    """For a class that models a union of named classes, and whose subclasses each classify by a name."""
    for cls in descriptions.classes:
        covered = [_named(variant, spec) for variant in cls.variants] if cls.adaptation_root is cls else []
        if not covered or None in covered:
            continue
        triples = (triple for each in cls.descriptions for triple in descriptions.guarded[each].triples)
        kinds = {kind for subject, predicate, kind in triples if subject == Part(0) and predicate is RDF.type}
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


def _named(variant: Class, spec: Spec) -> Iri | None:
    assert variant.syntax.classifies
    first, *rest = tokenize(variant.syntax.classifies.text)
    prefix, colon, local = first.text.strip("<>").partition(":")
    if len(rest) != 1:
        return None
    return (spec.vocabulary.expand(prefix, local) if colon else spec.vocabulary.expand("", prefix)) or Iri(
        first.text[1:-1]
    )
