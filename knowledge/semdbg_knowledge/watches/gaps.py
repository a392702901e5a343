"""Warns where a watch asks for a value that an object has, but that the state cannot show. See `Gap`.

A real heap is full of libraries' objects with properties called `name` or `size`. So those count only where the watch's
text leads to them: by their class, or along the property that stands before. The user's own objects count unless the
text names another class.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.columns import EdgeColumn, columns_under
from semdbg_knowledge.engine.compiler import members
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Edge, inverse
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.names.vocabulary import CONTENTS
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import DBG, PROG, SMOL, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_knowledge.states.state import Gap, Schema
from semdbg_knowledge.watches.notation import BoundWatch, Watch

_STEPS_INSIDE = (*CONTENTS, DBG.value, DBG.key)
_FARTHEST = 4  # steps back through containers


@dataclass(frozen=True)
class Lack:
    """The objects of one class that lack the value which one place in a watch asks for.

    If it `is_guess`, nothing says that they have such a value or that the watch means them, so a check can pass.
    """

    use: Use
    gap: Gap
    view: View[bool]
    is_guess: bool

    def warning(self) -> Diagnostic | None:
        self.view.refresh()
        count, gap = len(self.view.values), self.gap
        if not count:
            return None
        objects = f"1 {gap.label} has" if count == 1 else f"{count:,} {gap.label} objects have"
        message = f"{objects} no value of {self.use.place.text} in the state, since {gap.reason}"
        return Diagnostic(message, self.use.place, vacuous=not self.is_guess, about=gap.label, code=Code.MISSING_VALUE)


def lacks_of(graph: Graph, spec: Spec, watch: Watch, bound_watch: BoundWatch) -> Iterator[Lack]:
    """One for each gap that the watch may run into."""
    ontology = spec.ontology
    if not ontology.schema.gaps and not ontology.schema.open_gaps:
        return
    columns = columns_under(part.view for part in bound_watch.parts)
    read = {column.predicate for column in columns if isinstance(column, EdgeColumn)}
    in_ontologies = (use for document in spec.ontologies for use in document.uses if use.iri in read)
    aliases = ontology.schema.aliases
    for uses in (watch.uses, list(in_ontologies)):
        properties = [use for use in uses if use.role is not Role.CLASS and _is_step(use)]
        for position, use in enumerate(properties):
            predicate = aliases[use.iri][1] if use.iri in aliases else use.iri
            before = _before(use, properties[:position])
            for gap in _gaps_for(predicate, spec, is_placed=bool(use.follows)):
                for context, is_guess in _contexts(ontology, use, before, gap, predicate):
                    is_exact = nt.some(Edge(SMOL.instanceOf), nt.among(gap.cls))
                    has_none = nt.count(Edge(predicate), nt.ALWAYS, 0, 0)
                    lacking = nt.all_of(nt.Typed(gap.cls), is_exact, has_none, context)
                    yield Lack(use, gap, members(graph, lacking), is_guess)


def unknown_getters(getters: Sequence[str], schema: Schema) -> Iterator[Diagnostic]:
    """Warns of each `--compute Class.attr` whose class is neither in the program's source nor has had an object."""
    known = [cls.local for cls in schema.classes] if getters else []
    for getter in getters:
        cls = getter.rpartition(".")[0].rpartition(".")[2]
        if prog(cls) not in schema.classes:
            yield Diagnostic(f"--compute {getter}: unknown class {cls}{did_you_mean(cls, known)}")


def _gaps_for(predicate: Iri, spec: Spec, is_placed: bool) -> Iterator[Gap]:
    """`is_placed` says that the text leads to the objects that are asked. An open gap then counts only for those."""
    schema = spec.ontology.schema
    certain = schema.gaps.get(predicate, ())
    yield from certain
    if predicate in PROG and spec.vocabulary.is_field(predicate):
        for gap in schema.open_gaps:
            if all(gap.cls is not other.cls for other in certain):
                yield gap._replace(reason=gap.reason.format(predicate.local), is_own=gap.is_own and not is_placed)


def _is_step(use: Use) -> bool:
    return use.iri in _STEPS_INSIDE or (use.role is Role.PROPERTY and not is_standard(use.iri))


def _before(use: Use, earlier: Sequence[Use]) -> Sequence[Use]:
    """The properties that lead to the use's subject. Where the notation does not say, the one before it in the text."""
    if use.follows is not None:
        return use.follows
    return [each for each in earlier[-1:] if each.place.source is use.place.source]


def _contexts(
    ontology: Ontology, use: Use, before: Sequence[Use], gap: Gap, predicate: Iri
) -> list[tuple[nt.Test, bool]]:
    """Splits the use's context into the objects that the text means, and those that are a guess. See `Lack`."""
    context = _context(ontology, use, before, gap)
    if context is None:
        return []
    is_guess = context is nt.ALWAYS and gap not in ontology.schema.gaps.get(predicate, ())
    if not (is_guess and before):
        return [(context, is_guess)]
    reached = _reached_by(ontology, before, _FARTHEST)
    return [(reached, False), (nt.negation(reached), True)]


def _context(ontology: Ontology, use: Use, before: Sequence[Use], gap: Gap) -> nt.Test | None:
    """The test for the objects of which the use may be asked. None if there is no sign that it is the gap's."""
    classes = [ontology.schema.aliases[use.iri][0]] if use.iri in ontology.schema.aliases else use.subject_classes
    if classes and use.iri in CONTENTS and all(cls in ontology.schema.plain for cls in classes):
        return None  # the text alone draws a warning
    if classes:
        return nt.any_of(*(ontology.named(Named(cls)) for cls in classes))
    if gap.is_own and use.iri not in CONTENTS:
        return nt.ALWAYS
    if before:
        return _reached_by(ontology, before, _FARTHEST)
    return nt.ALWAYS if gap.is_array else None


def _reached_by(ontology: Ontology, uses: Sequence[Use], depth: int) -> nt.Test:
    tests = []
    for use in uses:
        goes_on = use.iri in _STEPS_INSIDE and use.follows and depth
        holder = _reached_by(ontology, use.follows or (), depth - 1) if goes_on else nt.ALWAYS
        tests.append(nt.some(inverse(ontology.path(use.iri)), holder))
    return nt.any_of(*tests)
