"""The entry point for watches: it parses them against a spec, and answers them on a state."""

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
from semdbg_knowledge.spec.files import SpecFiles
from semdbg_knowledge.spec.overlay import OverlayGraph, whole_state
from semdbg_knowledge.spec.spec import Overlay, Spec
from semdbg_knowledge.states.runtime import ReadSet, Runtime
from semdbg_knowledge.states.state import State
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_knowledge.watches.expression import FRAME, ExpressionWatch
from semdbg_knowledge.watches.gaps import Lack, lacks_of, unknown_getters
from semdbg_knowledge.watches.mismatches import Mismatches, comparisons_of
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, NamesFiles, Notation, Planned, Watch, unbound
from semdbg_knowledge.watches.owl import ClassWatch, InvariantsWatch
from semdbg_knowledge.watches.parsing import NOTATIONS, labelled, notation_called, parse_watch
from semdbg_knowledge.watches.reference import by_reference, consistency_watch
from semdbg_knowledge.watches.reparsed import Reparsed

T = TypeVar("T")
_MOST_KEPT = 256  # in each cache of parsed or bound watches


class WatchEvaluator:
    """Parses watches and answers them on one state, which may change between the calls.

    `parse` turns text into a `Watch`, and `ask` binds its variables, opens it on the graph and returns its `Answer`.
    The latest bound watches stay open, so that asking one again after a step costs only what the step changed.

    `runtime` is None for plain data. With `hides=False`, files of rules hide no triples. `files` is set
    where the spec is to follow the files that the user saves.
    """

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
        self.files: SpecFiles | None = None
        self.graph = self.new_graph()
        self._watches: dict[object, Watch] = {}
        self._inner: WatchEvaluator | None = None
        self._is_answering = False
        self._mismatches = Mismatches(self._state)

    @property
    def state(self) -> State:
        """The state as watches see it, without the triples that rules hide."""
        return self.graph.state

    @property
    def spec(self) -> Spec:
        """The spec, which is read again whenever the state has got a new schema."""
        if self._spec.ontology.schema is not self._state.schema:
            self._spec = self._spec.with_schema(self._state.schema)
        return self._spec

    @property
    def display(self) -> Display:
        return Display(self.state, self.spec.vocabulary)

    @property
    def names_can_grow(self) -> bool:
        """Whether the program gains names as it runs, so that a name which is unknown now may yet turn up."""
        return self._spec.ontology.schema.grows

    def reason(self, level: str, reasoner: str) -> None:
        """Changes which axioms count, and who reasons with them, for all that is parsed from now on."""
        self.level, self.settings = level, replace(self.settings, reasoner=reasoner)
        self._start_afresh(self.spec.at_level(level))

    def adopt(self, spec: Spec, settings: Settings) -> None:
        """Takes the spec of other files, for all that is parsed from now on. The level of reasoning stays."""
        self.settings = settings
        self._start_afresh(spec if self.level == "owl" else spec.at_level(self.level))

    def _start_afresh(self, spec: Spec) -> None:
        self._spec, self._inner = spec, None
        self._watches.clear()
        self.graph = self.new_graph()

    @property
    def is_answering(self) -> bool:
        return self._is_answering

    def file_warnings(self, watch: Watch | None = None) -> list[Diagnostic]:
        """Warns of each saved file that is broken. Given a watch, only of those on which its answer rests."""
        problems = self.files.problems.values() if self.files else ()
        if not problems or isinstance(watch, ExpressionWatch):
            return []
        found = labelled(Source(watch.text), self.notations) if watch else None
        reads_shapes = watch is None or (found is not None and found[0].label == "shacl")
        return [problem.warning for problem in problems if reads_shapes or not problem.is_of_shapes]

    def _parse_following_names(self, parse: Callable[[], Watch]) -> Watch:
        """Parses a watch. If the program's names can grow, the watch parses itself again whenever they do."""
        watch = parse()
        is_fixed = not self.names_can_grow or isinstance(watch, ExpressionWatch)
        return watch if is_fixed else Reparsed(watch, parse, lambda: self.spec)

    def new_graph(self, read_set: ReadSet | None = None) -> Graph:
        """A fresh graph over the state, with an overlay on top for each file of rules."""
        ontology = self.spec.ontology
        individuals, identities = ontology.inferences.individuals, ontology.inferences.identities
        graph = Graph(self._state, ontology.stated, individuals, self.budget, read_set, identities.objects)
        for index in range(len(self.spec.overlays)):
            graph = OverlayGraph(graph, partial(self._overlay, index), ontology.stated, individuals, identities.objects)
        return graph

    def _overlay(self, index: int) -> Overlay | None:
        return self.spec.overlays[index] if self._hides else None

    def parse(self, text: str | Source) -> Watch:
        """Parses a watch in any notation, or returns the one that was parsed from the same text before."""
        source = Source(text) if isinstance(text, str) else text

        def parse() -> Watch:
            with _bounded_nesting():
                watch = parse_watch(source, self.spec, self.runtime, self.notations)
            return by_reference(watch, self.spec, self.settings)

        found = labelled(source, self.notations)
        if found:
            notation, body = found
            if isinstance(notation, NamesFiles) and notation.names_a_file(body.text):
                return self._parse_following_names(parse)  # not cached, since the file may have changed
        return _recent(self._watches, text, lambda: self._parse_following_names(parse))

    def translation(self, watch: Watch) -> str | None:
        """The SPARQL by which a watch of another notation is answered."""
        found = labelled(Source(watch.text), self.notations)
        if not found:
            return None
        notation, body = found
        return getattr(notation.parse(body, watch.text, self.spec), "translation", None)

    def explanation(self, watch: Watch) -> list[str]:
        """How a watch that has been asked is answered: any SPARQL that it is translated to, and that query's plan."""
        translation, bound_watch = self.translation(watch), self.bound_watch(watch, self.bind(watch))
        lines = [*filter(None, [translation]), *(bound_watch.plan_lines() if isinstance(bound_watch, Planned) else ())]
        return lines or ["this watch is not translated to SPARQL"]

    def invariants(self) -> list[Watch]:
        """The watches that `check` runs by default: the loaded shapes, and the axioms that cannot infer."""
        watches = [self.parse("shacl:")] if self.spec.shapes.documents else []
        return watches + self.axioms()

    def axioms(self) -> list[Watch]:
        """A list of the one watch that checks the ontologies' axioms, or an empty list if there is nothing to check."""

        def build() -> Watch:
            is_closed = self.settings.reasoner == "closed"
            return InvariantsWatch(self.spec.invariants) if is_closed else consistency_watch(self.spec, self.settings)

        is_settled = self.settings.reasoner == "closed" and not self.names_can_grow
        has_any = self.spec.invariants if is_settled else self.spec.ontologies
        if not has_any:
            return []
        return [_recent(self._watches, InvariantsWatch, lambda: self._parse_following_names(build))]

    def warnings(self, watch: Watch) -> list[Diagnostic]:
        """The warnings about a watch that can be given without answering it, such as those for unknown names."""
        is_closed_heap = (self.runtime or self.names_can_grow) and self.settings.reasoner == "closed"
        empty = self.spec.never_filled(watch.uses) if is_closed_heap else ()
        unknown = self.spec.name_warnings(watch.uses, foreign=True)
        imports = () if isinstance(watch, ExpressionWatch) else self.spec.import_warnings
        found = [*self.file_warnings(watch), *imports, *watch.warnings, *unknown, *empty]
        explained = {warning.place for warning in found if warning.vacuous}
        mismatches = self._mismatches.warnings(self.comparisons(watch), self.spec)
        found += distinct(warning for warning in mismatches if warning.place not in explained)
        if not self.names_can_grow:
            return found
        caveat = self.state.schema.caveat
        caveats = [Diagnostic(caveat, code=Code.PARTIAL_STATE)] if caveat else []
        getters = unknown_getters(self.settings.compute, self.state.schema)
        return [*caveats, *getters, *self.spec.ontology_warnings(), *found]

    def comparisons(self, watch: Watch) -> list[Comparison]:
        spec = self.spec
        known: dict[object, list[Comparison]] = self.graph.cached("comparisons", dict)
        return _recent(known, (watch, spec), lambda: comparisons_of(watch, spec))

    def glance(self, watch: Watch) -> None:
        """Notes what the watch's comparisons meet in the present state. It is cheap enough to call after each step."""
        if self._mismatches.is_due(watch):
            self._mismatches.glance(watch, self.comparisons(watch), self.spec)

    def unseen(self, watches: Sequence[Watch]) -> Iterator[Diagnostic]:
        """Warns of each class in the shapes and the watches that has had no object in any state so far."""
        unseen = self.state.schema.unseen
        if not unseen:
            return
        in_shapes = [use for document in self.spec.shapes.documents for use in document.uses]
        in_watches = [use for watch in watches for use in watch.uses]
        for use in in_shapes + in_watches:
            if use.iri in unseen:
                yield Diagnostic(f"no state that was checked had an object of {use.place.text}", use.place)

    def bind(self, watch: Watch, depth: int | None = None) -> Bindings:
        """The values of the watch's `%name`s in the frame at a depth, by default the innermost."""
        if self.runtime is None or not (watch.parameters or isinstance(watch, ExpressionWatch)):
            return _bindings_for(watch, {})
        depth = depth or self.runtime.depth
        return {**_bindings_for(watch, dict(self.runtime.variables(depth))), FRAME: depth}

    def try_bind(self, watch: Watch, depth: int) -> Bindings | None:
        """Like `bind`, but returns None if there is no such frame, or if it lacks one of the variables."""
        if not self.runtime or depth > self.runtime.depth:
            return None
        known = dict(self.runtime.variables(depth))
        return self.bind(watch, depth) if known and known.keys() >= watch.parameters.keys() else None

    @contextmanager
    def answering(self, graph: Graph) -> Iterator[None]:
        """Brings the graph up to date for a block that works on its columns. All such work must be in such a block.

        Work that is cut short leaves the columns half updated, so after any exception they are thrown away.
        """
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

    def update(self, graph: Graph, work: Callable[[], None]) -> None:
        """Does the work as in an `answering` block, at a fraction of the cost. Monitors call it after every step."""
        was_answering, self._is_answering = self._is_answering, True
        try:
            graph.sync()
            work()
        except BaseException:
            graph.reset()
            with _bounded_nesting():
                raise
        finally:
            self._is_answering = was_answering

    def bound_watch(self, watch: Watch, bindings: Bindings) -> BoundWatch:
        """The watch opened on the present state with these bindings, with its views refreshed."""
        with self.answering(self.graph):
            kept: dict[object, BoundWatch] = self.graph.cached("bound watches", dict)
            bound_watch = _recent(kept, (watch, *bindings.items()), lambda: watch.open(self.graph, bindings))
            for part in bound_watch.parts:
                part.view.refresh()
            return bound_watch

    def ask(self, watch: Watch, depth: int | None = None) -> Answer:
        """Answers a watch, with the variables of the frame at a depth, by default the innermost."""
        if isinstance(watch, ExpressionWatch):
            return Answer(Value(watch.expression.evaluate(depth or watch.runtime.depth)))
        return self._answer(watch, self.bind(watch, depth))

    def ask_with(self, watch: Watch, variables: Bindings) -> Answer:
        """Answers a watch with these values for its `%name`s, in place of a frame's."""
        return self._answer(watch, _bindings_for(watch, variables))

    def _answer(self, watch: Watch, bindings: Bindings) -> Answer:
        bound_watch = self.bound_watch(watch, bindings)
        with self.answering(self.graph):
            return Answer(bound_watch.result(), self.warnings_now(watch, bound_watch))

    def warnings_now(self, watch: Watch, bound_watch: BoundWatch) -> list[Diagnostic]:
        """All warnings about a watch in the present state, including those that arose as it was answered."""
        arisen = warnings_under(part.view for part in bound_watch.parts)
        missing = self.missing_values(watch, bound_watch)
        self._mismatches.look(self.comparisons(watch), self.spec)
        return distinct([*self.warnings(watch), *self._absent_objects(watch), *arisen, *missing])

    def missing_values(self, watch: Watch, bound_watch: BoundWatch, is_settled: bool = True) -> list[Diagnostic]:
        """Warns of the values that the watch asks for, and that the state cannot show.

        Unless the state `is_settled`, an object may be half made, and only what it can never show counts.
        """
        known: dict[object, list[Lack]] = self.graph.cached("lacks", dict)
        lacks = _recent(known, watch, lambda: list(lacks_of(self.graph, self.spec, watch, bound_watch)))
        if not lacks:
            return []
        with self.answering(self.graph):
            warnings = [lack.warning() for lack in lacks if is_settled or lack.gap.is_lasting]
        return [warning for warning in warnings if warning]

    def _absent_objects(self, watch: Watch) -> Iterator[Diagnostic]:
        """Warns of each object that the watch names, such as `run:obj3`, and that does not exist in this state."""
        if not self.runtime:
            return
        other_names = self.spec.ontology.inferences.identities.objects
        for use in watch.uses:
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

        return self.ask_with(_recent(self._watches, (label, source), lambda: self._parse_following_names(parse)), known)

    def why(self, node: Node, class_text: Source, depth: int | None = None) -> tuple[str, list[Diagnostic]]:
        """Explains why a node is, or is not, a member of a class expression. Returns the text and the warnings."""
        found = labelled(class_text, self.notations)
        body = found[1] if found else class_text
        notation = notation_called("owl", self.notations)
        watch = notation.parse(body, body.text, self.spec)
        assert isinstance(watch, ClassWatch)
        bindings = self.bind(watch, depth)
        with self.answering(self.graph):
            explainer = Explainer(self.graph, self.spec.ontology, self.display, bindings)
            return explainer.explain(node, watch.expression), self.warnings(watch)


def _bindings_for(watch: Watch, known: Bindings) -> Bindings:
    """Picks the watch's parameters from the known variables. Raises for the first one that is missing."""
    error = next(unbound(watch.parameters.items(), known), None)
    if error is not None:
        raise error
    return {name: known[name] for name in watch.parameters}


def _recent(kept: dict[object, T], key: object, build: Callable[[], T]) -> T:
    """Looks a key up in a cache that drops its least recently used entry, and builds the value if it is missing."""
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
