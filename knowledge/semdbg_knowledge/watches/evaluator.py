"""A state together with its model: the thing that answers watches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeVar

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Answer, Value
from semdbg_knowledge.engine.columns import warnings_under
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.owl.why import Explainer
from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import Iri, Node, lexical_form
from semdbg_knowledge.source.errors import Code, Diagnostic, LimitError, distinct
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.overlay import OverlayGraph, whole_state
from semdbg_knowledge.spec.spec import Overlay, Spec
from semdbg_knowledge.states.runtime import ReadSet, Runtime
from semdbg_knowledge.states.state import State
from semdbg_knowledge.watches.expression import FRAME, ExpressionWatch
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, NamesFiles, Notation, Watch, unbound
from semdbg_knowledge.watches.owl import ClassWatch, InvariantsWatch
from semdbg_knowledge.watches.parsing import NOTATIONS, labelled, notation_called, parse_watch
from semdbg_knowledge.watches.reference import by_reference, consistency_watch
from semdbg_knowledge.watches.reparsed import Reparsed

T = TypeVar("T")
_MOST_KEPT = 256


class WatchEvaluator:
    """Keeps the latest questions open, so that asking one again after a step costs only what the step changed."""

    def __init__(
        self,
        spec: Spec,
        state: State,
        settings: Settings,
        runtime: Runtime | None = None,
        budget: Budget | None = None,
        notations: Sequence[Notation] = NOTATIONS,
        hides: bool = True,
    ) -> None:
        self._spec = spec
        self._state = whole_state(state)
        self._hides = hides
        self.settings = settings
        self.runtime = runtime
        self.budget = budget or Budget()
        self.notations = notations
        self.level = "owl"
        self.graph = self.new_graph()
        self._watches: dict[object, Watch] = {}
        self._inner: WatchEvaluator | None = None
        self._is_answering = False

    @property
    def state(self) -> State:
        """Its triples are without those that rules hide."""
        return self.graph.state

    @property
    def spec(self) -> Spec:
        if self._spec.ontology.schema is not self._state.schema:
            self._spec = self._spec.with_schema(self._state.schema)
        return self._spec

    @property
    def display(self) -> Display:
        return Display(self.state, self.spec.vocabulary)

    @property
    def names_can_grow(self) -> bool:
        """Then a name that is unknown now may yet turn up."""
        return self._spec.ontology.schema.grows

    def reason(self, level: str, reasoner: str) -> None:
        """Changes which axioms count, and who reasons with them, for all that is parsed from now on."""
        self.level, self.settings = level, replace(self.settings, reasoner=reasoner)
        self._spec, self._inner = self.spec.at_level(level), None
        self._watches.clear()
        self.graph = self.new_graph()

    def _following(self, parse: Callable[[], Watch]) -> Watch:
        watch = parse()
        is_fixed = not self.names_can_grow or isinstance(watch, ExpressionWatch)
        return watch if is_fixed else Reparsed(watch, parse, lambda: self.spec)

    def new_graph(self, read_set: ReadSet | None = None) -> Graph:
        ontology = self.spec.ontology
        individuals, identities = ontology.inferences.individuals, ontology.inferences.identities
        graph = Graph(self._state, ontology.stated, individuals, self.budget, read_set, identities.objects)
        for index in range(len(self.spec.overlays)):
            graph = OverlayGraph(graph, partial(self._overlay, index), ontology.stated, individuals, identities.objects)
        return graph

    def _overlay(self, index: int) -> Overlay | None:
        return self.spec.overlays[index] if self._hides else None

    def parse(self, text: str | Source) -> Watch:
        source = Source(text) if isinstance(text, str) else text

        def parse() -> Watch:
            with _bounded_nesting():
                watch = parse_watch(source, self.spec, self.runtime, self.notations)
            return by_reference(watch, self.spec, self.settings)

        found = labelled(source, self.notations)
        if found and isinstance(found[0], NamesFiles) and found[0].names_a_file(found[1].text):
            return self._following(parse)  # it names a file, which may have changed
        return _recent(self._watches, text, lambda: self._following(parse))

    def translation(self, watch: Watch) -> str | None:
        """The SPARQL by which a watch of another notation is answered."""
        found = labelled(Source(watch.text), self.notations)
        return getattr(found[0].parse(found[1], watch.text, self.spec), "translation", None) if found else None

    def invariants(self) -> list[Watch]:
        """What `check` checks without being told: the loaded shapes, and the axioms that cannot infer."""
        watches = [self.parse("shacl:")] if self.spec.shapes.documents else []
        return watches + self.axioms()

    def axioms(self) -> list[Watch]:
        def build() -> Watch:
            is_closed = self.settings.reasoner == "closed"
            return InvariantsWatch(self.spec.invariants) if is_closed else consistency_watch(self.spec, self.settings)

        is_settled = self.settings.reasoner == "closed" and not self.names_can_grow
        has_any = self.spec.invariants if is_settled else self.spec.ontologies
        return [_recent(self._watches, InvariantsWatch, lambda: self._following(build))] if has_any else []

    def warnings(self, watch: Watch) -> list[Diagnostic]:
        """Those that need no state."""
        is_closed_heap = (self.runtime or self.names_can_grow) and self.settings.reasoner == "closed"
        empty = self.spec.never_filled(watch.uses) if is_closed_heap else ()
        found = [*watch.warnings, *self.spec.vocabulary.check(watch.uses, foreign=True), *empty]
        if self.names_can_grow:
            caveat = self.state.schema.caveat
            return [
                *([Diagnostic(caveat, code=Code.PARTIAL_STATE)] if caveat else []),
                *self.spec.ontology_warnings(),
                *found,
            ]
        return found

    def unseen(self, watches: Sequence[Watch]) -> Iterator[Diagnostic]:
        """For the classes of the shapes and the watches that no state so far has had an object of."""
        unseen = self.state.schema.unseen
        shaped = (use for document in self.spec.shapes.documents for use in document.uses)
        for use in [*shaped, *(use for watch in watches for use in watch.uses)] if unseen else ():
            if use.iri in unseen:
                yield Diagnostic(f"no state that was checked had an object of {use.place.text}", use.place)

    def bind(self, watch: Watch, depth: int | None = None) -> Bindings:
        """The values of the watch's `%name`s in the frame at a depth, by default the innermost."""
        if self.runtime is None or not (watch.parameters or isinstance(watch, ExpressionWatch)):
            return _bound(watch, {})
        depth = depth or self.runtime.depth
        return {**_bound(watch, dict(self.runtime.variables(depth))), FRAME: depth}

    def try_bind(self, watch: Watch, depth: int) -> Bindings | None:
        """None if there is no such frame, or it lacks one of the variables."""
        known = dict(self.runtime.variables(depth)) if self.runtime and depth <= self.runtime.depth else None
        return self.bind(watch, depth) if known and known.keys() >= watch.parameters.keys() else None

    @contextmanager
    def answering(self, graph: Graph) -> Iterator[None]:
        """Work on a graph's columns goes in here. Cut short, it leaves them half updated, so they are thrown away."""
        was_answering, self._is_answering = self._is_answering, True
        try:
            with _bounded_nesting():
                graph.sync()
                yield
        except BaseException:
            graph.reset()
            raise
        finally:
            self._is_answering = was_answering

    def bound_watch(self, watch: Watch, bindings: Bindings) -> BoundWatch:
        """The watch on the present state, refreshed."""
        with self.answering(self.graph):
            kept: dict[object, BoundWatch] = self.graph.cached("questions", dict)
            bound_watch = _recent(kept, (watch, *bindings.items()), lambda: watch.open(self.graph, bindings))
            for part in bound_watch.parts:
                part.view.refresh()
            return bound_watch

    def ask(self, watch: Watch, depth: int | None = None) -> Answer:
        if isinstance(watch, ExpressionWatch):
            return Answer(Value(watch.expression.evaluate(depth or watch.runtime.depth)))
        return self._answer(watch, self.bind(watch, depth))

    def ask_with(self, watch: Watch, variables: Bindings) -> Answer:
        """With these values for its `%name`s, in place of a frame's."""
        return self._answer(watch, _bound(watch, variables))

    def _answer(self, watch: Watch, bindings: Bindings) -> Answer:
        bound_watch = self.bound_watch(watch, bindings)
        with self.answering(self.graph):
            return Answer(bound_watch.result(), self.warnings_now(watch, bound_watch))

    def warnings_now(self, watch: Watch, bound_watch: BoundWatch) -> list[Diagnostic]:
        """Those of the watch, and those that arose as it was answered."""
        arisen = warnings_under(part.view for part in bound_watch.parts)
        return distinct([*self.warnings(watch), *self._absent(watch), *arisen])

    def _absent(self, watch: Watch) -> Iterator[Diagnostic]:
        other_names = self.spec.ontology.inferences.identities.objects
        for use in watch.uses if self.runtime else ():
            iri = other_names.get(use.iri, use.iri)
            is_object = isinstance(iri, Iri) and iri in RUN and iri in self.spec.vocabulary
            if is_object and self.state.resolve(lexical_form(iri)) is iri:
                yield Diagnostic(f"there is no {use.place.text} in this state", use.place)

    def select(self, source: Source, label: str, known: Bindings) -> Answer:
        """Answers a program's own query. Nothing is hidden from it, or rules would change what the program does."""
        if self._is_answering or (self._hides and self._spec.overlays):
            # In the first case a rule that we are evaluating is asking in turn, while our columns are half updated.
            self._inner = self._inner or WatchEvaluator(
                self.spec, self.state, self.settings, self.runtime, self.budget, self.notations, hides=False
            )
            return self._inner.select(source, label, known)

        def parse() -> Watch:
            notation = notation_called(label, self.notations)
            watch = notation.parse(source, source.text, self.spec)
            return by_reference(watch, self.spec, self.settings)

        return self.ask_with(_recent(self._watches, (label, source), lambda: self._following(parse)), known)

    def why(self, node: Node, class_text: Source, depth: int | None = None) -> tuple[str, list[Diagnostic]]:
        body = found[1] if (found := labelled(class_text, self.notations)) else class_text
        notation = notation_called("owl", self.notations)
        watch = notation.parse(body, body.text, self.spec)
        assert isinstance(watch, ClassWatch)
        bindings = self.bind(watch, depth)
        with self.answering(self.graph):
            explainer = Explainer(self.graph, self.spec.ontology, self.display, bindings)
            return explainer.explain(node, watch.expression), self.warnings(watch)


def _bound(watch: Watch, known: Bindings) -> Bindings:
    for error in unbound(watch.parameters.items(), known):
        raise error
    return {name: known[name] for name in watch.parameters}


def _recent(kept: dict[object, T], key: object, build: Callable[[], T]) -> T:
    found = kept.pop(key) if key in kept else build()
    kept[key] = found
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return found


@contextmanager
def _bounded_nesting() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise LimitError("expressions or definitions nest too deeply; name the parts, or raise --max-nesting") from None
