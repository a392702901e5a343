"""The Notation interface: text becomes a Watch, and a Watch on a graph becomes a BoundWatch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from semdbg_knowledge.engine.answers import Finding, Result
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.tables import View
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
    """A view, and the findings that each of its entries stands for."""

    view: View[Any]
    findings: Callable[[Node, Any], Sequence[Finding]]


class BoundWatch(Protocol):
    """A watch on one graph, with its variables bound. All but `parts` needs the views refreshed first."""

    @property
    def parts(self) -> Sequence[Part]: ...

    def result(self) -> Result: ...

    def message(self, finding: Finding) -> str: ...

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        """The cells that the finding depends on."""


@runtime_checkable
class Local(Protocol):
    """A question that reads more than each of its findings depends on."""

    @property
    def is_local(self) -> bool:
        """Whether each present finding holds for as long as its `cells` stay as they are."""


class Watch(Protocol):
    @property
    def text(self) -> str: ...

    @property
    def uses(self) -> Sequence[Use]:
        """The names in it, with their ranges."""

    @property
    def parameters(self) -> Mapping[str, Place]:
        """Each `%name`, and where it first stands."""

    @property
    def warnings(self) -> Sequence[Diagnostic]:
        """Those beyond what the vocabulary has to say of `uses`."""

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        """With `foci`, findings about other nodes may be left out."""


@dataclass(frozen=True)
class Draft:
    """What an editor can learn from a watch that may not parse. `marks` are its keywords and variables."""

    uses: Sequence[Use] = ()
    errors: Sequence[InputError] = ()
    warnings: Sequence[Diagnostic] = ()
    marks: Sequence[tuple[Place, str]] = ()

    @staticmethod
    def of(notation: Notation, body: Source, spec: Spec) -> Draft:
        try:
            watch = notation.parse(body, body.text, spec)
        except InputError as error:
            return Draft(errors=[error])
        return Draft(watch.uses, (), watch.warnings)


class Notation(Protocol):
    @property
    def label(self) -> str:
        """What stands before the colon."""

    def parse(self, body: Source, text: str, spec: Spec) -> Watch:
        """`body` is what follows the label, and `text` the whole watch. Raises InputError with a place."""

    def read(self, body: Source, spec: Spec) -> Draft: ...

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        """What fits at that offset of a body, which need not parse."""


@runtime_checkable
class NamesFiles(Protocol):
    """A notation whose watches can be the name of a file, as in `shacl: tree.ttl`."""

    def names_a_file(self, body: str) -> bool:
        """Whether the text after the label looks like a file's name. The file need not exist."""


def unbound(parameters: Iterable[tuple[str, Place]], known: Collection[str]) -> Iterator[InputError]:
    """`known` holds the names of the variables, and 1, 2 and so on for the arguments."""
    for name, place in parameters:
        if name.isdigit() and name not in known:
            arguments = counted(sum(map(str.isdigit, known)), "argument")
            yield InputError(f"there is no %{name}: the query is given {arguments}", place)
        elif name not in known:
            hint = did_you_mean(f"%{name}", [f"%{other}" for other in known])
            yield InputError(f"there is no variable {name} in this frame{hint}", place)


def findings_of(bound_watch: BoundWatch) -> list[Finding]:
    found = (
        finding for part in bound_watch.parts for entry in part.view.values.items() for finding in part.findings(*entry)
    )
    return sorted(found, key=lambda finding: finding.order)
