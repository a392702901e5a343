"""Turns a HOOT query into a watch, which is answered as SPARQL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_knowledge.rdf.namespaces import DBG, SMOL, is_standard
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.spec.spec import Spec, theory_of
from semdbg_notations.hoot.abox import ABox
from semdbg_notations.hoot.comparisons import comparisons_in
from semdbg_notations.hoot.lints import against_declarations, against_program, inconsistent_query
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.printing import psi_text
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.theory import HootTheory
from semdbg_notations.hoot.translation import Translation, select
from semdbg_notations.hoot.tree import Query
from semdbg_notations.translated import TranslatedWatch


def theories_of(spec: Spec) -> list[HootTheory]:
    """The HOOT files of a spec. The last one has read all the others."""
    return [theory for theory in spec.theories if isinstance(theory, HootTheory)]


def _whole_state(spec: Spec) -> ABox | None:
    """The objects of a HOOT target, if no ontology can add to them."""
    theories, loaded = theories_of(spec), [theory_of(document) for document in spec.ontologies]
    is_target = bool(theories) and theories[-1] not in loaded
    adds_nothing = all(isinstance(theory, HootTheory) and not theory.module.objects for theory in loaded)
    return theories[-1].abox if is_target and adds_nothing else None


def uses_of(query: Query, naming: Naming) -> list[Use]:
    return [*naming.uses(query.terms), *(Use(naming.object(tag), Role.ANY, tag) for tag in query.tags("#"))]


def watch_of(query: Query, text: str, spec: Spec, is_strict: bool) -> TranslatedWatch:
    """Normalises and translates the query. An inconsistent one becomes a watch that matches nothing, with a warning."""
    vocabulary, theories, abox = spec.vocabulary, theories_of(spec), _whole_state(spec)
    naming = Naming({}, vocabulary)
    uses = [use for use in uses_of(query, naming) if not (abox and use.place.text in abox.constants)]
    if is_strict and not vocabulary.schema.grows:
        features = [use for use in uses if use.role is Role.PROPERTY]
        unknown = [*vocabulary.check(features, foreign=True), *_only_of_programs(features, spec)]
        if unknown:
            raise InputError(f"in strict mode, a feature must be declared: {unknown[0].message}", unknown[0].place)
    tbox, constants = (abox.terms.tbox, abox.constants) if abox else (TBox((), naming), None)
    try:
        terms = Normaliser(query.terms, tbox, naming, constants)
        terms.apply_declarations()
    except InconsistencyError as error:
        sparql, warnings = select(query, ["FILTER(false)"]), [inconsistent_query(error)]
        comparisons = []
    else:
        sparql = Translation(query, terms, vocabulary, abox).text
        comparisons = comparisons_in(terms, vocabulary)
        warnings = [*against_program(terms, vocabulary), *_only_of_programs(uses, spec)]
        if theories and not abox:
            normal, lints = against_declarations(query, theories[-1].tbox, naming)
            warnings += [*lints, *_other_namespaces(uses, spec)]
            sparql = _commented(normal) + sparql if normal else sparql
    parameters = {tag.text[1:]: tag for tag in reversed(query.tags("%"))}
    return TranslatedWatch(text, sparql, spec, uses, parameters, warnings, comparisons)


def _commented(terms: Normaliser) -> str:
    """The normal form as a SPARQL comment."""
    label = "normal form: "
    text = label + psi_text(terms, terms.roots, len(label))
    return "".join(f"# {line}\n" for line in text.splitlines())


def _other_namespaces(uses: Sequence[Use], spec: Spec) -> Iterator[Diagnostic]:
    """Warns where a file's `person` is probably meant to be the `ex:person` of the data, but is not."""
    vocabulary, schema = spec.vocabulary, spec.vocabulary.schema
    if schema.classes:
        return
    for use in uses:
        present = schema.types if use.role is Role.CLASS else schema.predicates
        others = [iri for iri in vocabulary.namesakes(use.iri.local) if iri in present and not is_standard(iri)]
        if others and use.iri not in present and use.place.text == use.iri.local:
            message = (
                f"{use.place.text} is {vocabulary.short(use.iri)}, but the data has {vocabulary.short(others[0])}; "
                f"put the names of HOOT files there with --prefix ={others[0].namespace}"
            )
            yield Diagnostic(message, use.place, vacuous=True)


def _only_of_programs(uses: Sequence[Use], spec: Spec) -> Iterator[Diagnostic]:
    """Warns of a bare name that only programs have. On data with no `size`, that is a typo and not dbg:size."""
    schema = spec.vocabulary.schema
    if schema.classes:
        return
    for use in uses:
        is_present = use.iri in schema.predicates or use.iri in schema.types
        if (use.iri in SMOL or use.iri in DBG) and not is_present and use.place.text == use.iri.local:
            yield Diagnostic(f"unknown {use.role.value} {use.place.text}", use.place, vacuous=True)
