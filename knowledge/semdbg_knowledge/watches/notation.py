"""The interfaces that a notation implements.

A `Notation` parses text into a `Watch`, which does not depend on any state. Opening the watch on a graph, with values
for its variables, gives a `BoundWatch`, whose views hold the answer and follow the state's changes.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from semdbg_knowledge.engine.answers import Finding, Result
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic, InputError, counted
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

if TYPE_CHECKING:
    from semdbg_knowledge.spec.spec import Spec

Bindings = Mapping[str, Node]


@dataclass(frozen=True)
class Part:
    """One of the views that hold a bound watch's answer. `findings` turns a key and its value into findings."""

    view: View[Any]
    findings: Callable[[Node, Any], Sequence[Finding]]


class BoundWatch(Protocol):
    """A watch opened on one graph, with its variables bound. Refresh the views of its `parts` before any method."""

    @property
    def parts(self) -> Sequence[Part]: ...

    def result(self) -> Result: ...

    def message(self, finding: Finding) -> str: ...

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        """The cells that the finding depends on."""


@runtime_checkable
class Local(Protocol):
    """A bound watch that reads more of the state than each of its findings depends on, so that blame can skip more."""

    @property
    def is_local(self) -> bool:
        """Whether each present finding holds for as long as its `cells` stay as they are."""


@runtime_checkable
class Divisible(Protocol):
    """A watch that is made of independent checks, so that blame need follow only those that have failed."""

    def part_with(self, findings: Sequence[Finding]) -> Watch:
        """A watch that reads less, and has each of these findings in just the states in which this one has it."""


@runtime_checkable
class Planned(Protocol):
    """A bound watch that is answered as a SPARQL query."""

    def plan_lines(self) -> list[str]:
        """How it is answered, for `--explain`."""


@runtime_checkable
class Sparing(Protocol):
    """A bound watch some of whose findings do not count yet, as those about an object under construction."""

    def spared(self, findings: Sequence[Finding]) -> Collection[Finding]:
        """Those of the findings that do not count in the present state."""


def spared_among(bound_watch: BoundWatch | None, findings: Sequence[Finding]) -> Collection[Finding]:
    return bound_watch.spared(findings) if findings and isinstance(bound_watch, Sparing) else ()


class Watch(Protocol):
    """A parsed query, class expression, set of shapes or expression, which can be asked of any state.

    A watch may also list its `comparisons`, and then gets a warning for each that can never hold.
    """

    @property
    def text(self) -> str:
        """The watch as the user wrote it."""

    @property
    def uses(self) -> Sequence[Use]:
        """The names that the watch's text uses, each with its place."""

    @property
    def parameters(self) -> Mapping[str, Place]:
        """Each `%name`, and where it first stands."""

    @property
    def warnings(self) -> Sequence[Diagnostic]:
        """The watch's own warnings. Those about the names in `uses` come from the vocabulary instead."""

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        """Binds the watch to a graph. With `foci`, findings about other nodes may be left out."""


@dataclass(frozen=True)
class Draft:
    """What an editor can learn from a watch that may not parse. `marks` are its keywords and variables."""

    uses: Sequence[Use] = ()
    errors: Sequence[InputError] = ()
    warnings: Sequence[Diagnostic] = ()
    marks: Sequence[tuple[Place, str]] = ()

    @staticmethod
    def of(notation: Notation, body: Source, spec: Spec) -> Draft:
        """The draft for a notation that can only parse a watch whole: it has either one error or none."""
        try:
            watch = notation.parse(body, body.text, spec)
        except InputError as error:
            return Draft(errors=[error])
        return Draft(watch.uses, (), watch.warnings)


class Notation(Protocol):
    """A language in which watches can be written, such as SPARQL. A watch selects it with a label, as in `owl:`."""

    @property
    def label(self) -> str:
        """The word that selects this notation, without its colon."""

    def parse(self, body: Source, text: str, spec: Spec) -> Watch:
        """Parses a watch, or raises InputError with a place. `body` follows the label; `text` is the whole watch."""

    def read(self, body: Source, spec: Spec) -> Draft:
        """Reads a body for an editor. Errors go into the draft, and are not raised."""

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        """The suggestions at that offset of a body, which need not parse."""


@runtime_checkable
class NamesFiles(Protocol):
    """A notation whose watches can be the name of a file, as in `shacl: tree.ttl`."""

    def names_a_file(self, body: str) -> bool:
        """Whether the text after the label looks like a file's name. The file need not exist."""


def unbound(parameters: Iterable[tuple[str, Place]], known: Collection[str]) -> Iterator[InputError]:
    """An error for each parameter that is not `known`. Variables are known by name, and arguments as 1, 2 and so on."""
    for name, place in parameters:
        if name.isdigit() and name not in known:
            arguments = counted(sum(map(str.isdigit, known)), "argument")
            yield InputError(f"there is no %{name}: the query is given {arguments}", place)
        elif name not in known:
            hint = did_you_mean(f"%{name}", [f"%{other}" for other in known])
            yield InputError(f"there is no variable {name} in this frame{hint}", place)


def findings_of(bound_watch: BoundWatch) -> list[Finding]:
    """All findings of a bound watch, in the order in which they are shown."""
    found: list[Finding] = []
    for part in bound_watch.parts:
        for key, value in part.view.values.items():
            found += part.findings(key, value)
    if spared := spared_among(bound_watch, found):
        found = [finding for finding in found if finding not in spared]
    return sorted(found, key=lambda finding: finding.order)
