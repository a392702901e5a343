"""What running code sees around it: its variables, the facts and concepts, and the context of the whole run."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from semdbg_concept.computing.call_stack import CallStack
from semdbg_concept.computing.columns import ColumnNames
from semdbg_concept.computing.lasting import Lasting
from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import Instance, Value
from semdbg_concept.syntax.tree import Definition, Statement
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import Warn
from semdbg_knowledge.source.places import Place

TICKS = 1024  # units of work between two checks of the budget


@dataclass(eq=False)
class Concept:
    """A declared concept or relation: its definition, with the variables as they were at the declaration."""

    definition: Definition
    scope: Scope

    def __str__(self) -> str:
        return f"{'relation' if self.definition.is_relation else 'concept'} {self.definition.name}"


class Space:
    """The facts and concepts of a file or of one call of a function. `outer` is where that function was declared.

    A space `is_shared` if several importers may see it, as they do a file's.
    """

    __slots__ = ("concepts", "facts", "imports", "is_shared", "outer")

    def __init__(self, outer: Space | None = None) -> None:
        self.outer = outer
        self.facts: dict[str, Table] = {}
        self.concepts: list[Concept] = []
        self.imports: dict[Hashable, Space] = {}
        self.is_shared = False

    def visible(self) -> list[Space]:
        """This space and all that it reaches through `outer` and imports, the farthest first."""
        spaces, seen = [self], {self}
        for space in spaces:  # the list grows as it is read
            for other in (space.outer, *space.imports.values()):
                if other and other not in seen:
                    seen.add(other)
                    spaces.append(other)
        return spaces[::-1]

    def register(self, item: Instance | Concept) -> None:
        if isinstance(item, Instance):
            if item.name not in self.facts:
                self.facts[item.name] = Table()
            self.facts[item.name].add(item)
        elif item not in self.concepts:
            self.concepts.append(item)

    def holds(self, item: Instance | Concept) -> bool:
        if isinstance(item, Instance):
            return item.name in self.facts and bool(self.facts[item.name].having(item))
        return item in self.concepts

    def remove(self, item: Instance | Concept) -> None:
        if isinstance(item, Instance):
            self.facts[item.name].remove(item)
        else:
            self.concepts.remove(item)

    def linked_copy(self) -> Space:
        """A space with the very same facts and concepts, whose links to other spaces can be changed."""
        copy = Space(self.outer)
        copy.facts, copy.concepts, copy.is_shared = self.facts, self.concepts, self.is_shared
        copy.imports = dict(self.imports)
        return copy


class Scope:
    """The variables of a block, linked to those of the blocks around it.

    Inside a concept, `search` is the search that is solving it, and `slots` holds what that has bound so far. A slot is
    a variable of the search: a parent, an attribute or a `$variable`.
    """

    __slots__ = ("machine", "outer", "search", "slots", "space", "variables")

    def __init__(self, machine: Context, space: Space, variables: dict[str, Value], outer: Scope | None = None) -> None:
        self.machine = machine
        self.space = space
        self.variables = variables
        self.outer = outer
        self.slots: dict[str, Any] = outer.slots if outer else {}
        self.search: Searching | None = None

    def inner(self, variables: dict[str, Value], space: Space | None = None) -> Scope:
        return Scope(self.machine, space or self.space, variables, self)

    def reach(self, statement: Statement) -> None:
        """Announces a statement before it runs. A debugger may hold the program here."""
        if tracer := self.machine.tracer:
            tracer.before(statement, self)

    def holder(self, name: str) -> dict[str, Value] | None:
        """The variables of the innermost block that declares the name."""
        scope: Scope | None = self
        while scope and name not in scope.variables:
            scope = scope.outer
        return scope.variables if scope else None

    def flattened(self) -> dict[str, Value]:
        return (self.outer.flattened() if self.outer else {}) | self.variables

    def frozen(self) -> Scope:
        """A copy of all the visible variables, which later assignments do not affect."""
        return Scope(self.machine, self.space, self.flattened())


@dataclass(eq=False)
class Native:
    """A function of the library. One that is `scoped` takes the caller's scope first."""

    name: str
    function: Callable[..., Value]
    scoped: bool = False
    members: Mapping[str, Value] | None = None

    def __call__(self, *arguments: Value) -> Value:
        return self.function(*arguments)

    def __str__(self) -> str:
        return f"function {self.name}"


class Tracer(Protocol):
    """The hooks by which a debugger follows the program and holds it."""

    def before(self, statement: Statement, scope: Scope) -> None:
        """Called before each statement runs."""

    def call(self, name: str, body: Callable[[Scope], Any], scope: Scope) -> Any:
        """Runs the body of a function or a file in a frame of its own."""


class Searching(Protocol):
    """What running code can ask of a search for instances. `inference/search.py` implements it.

    A `mode` is `find`, `findOne` or `exist`. A `query` gives values that attributes must have.
    """

    def ask(self, mode: str, name: str, query: Mapping[str, Value], place: Place | None) -> Value: ...

    def ask_concept(self, mode: str, concept: Concept, query: Mapping[str, Value] | None = None) -> Value: ...

    def declared(self, mode: str, what: str, name: str | None, query: Mapping[str, Value], place: Place) -> Value: ...

    def ask_nested(self, mode: str, nested: Definition, scope: Scope) -> Value: ...

    def as_function(self, name: str, place: Place) -> Native | None: ...

    def relates(self, concepts: Sequence[Concept], values: Sequence[Value], place: Place) -> bool: ...

    def stratified(self, work: Callable[[Value], Value], scope: Scope | None, place: Place | None) -> Value: ...

    def is_first_miss(self, about: Hashable) -> bool: ...

    def warn_if_unknown(self, attribute: str, place: Place, methods: Iterable[str] = ()) -> None: ...


class Context(ABC):
    """What all the code of one run shares: settings, output, the debugger's hook, and the trail.

    While any of the `searches` is under way, each change puts a function that undoes it on the `trail`, so that one
    branch of a search does not see the side effects of another.
    `Machine` adds what needs the upper layers: loading files and starting searches.
    """

    def __init__(
        self, settings: Settings, budget: Budget, output: Callable[[str], None], warn: Warn, names: dict[str, Value]
    ) -> None:
        self.output = output
        self.warn = warn
        self.trail: list[Callable[[], object]] = []
        self.searches = 0
        self.lasting = Lasting()
        self.column_names = ColumnNames()
        self.stack = CallStack(settings.max_nesting)
        self.closing = ExitStack()  # what a library has opened, until the run ends
        self.members_of_null: frozenset[str] = frozenset()  # those of lists, where null is the empty linked list
        self.is_aside = False  # a watch is being answered, which must not act on the outside world
        self.settings = settings
        self.keeps_provenance = False
        self.tracer: Tracer | None = None
        self.check = budget.check
        self.standard = Scope(self, Space(), names)
        self._ticks = 0
        self._numbers: dict[Hashable, int] = {}

    @abstractmethod
    def locate(self, name: str, place: Place | None) -> Path:
        """The file that the code at a place means by a name."""

    @abstractmethod
    def load(self, path: Path, place: Place | None) -> Scope:
        """The scope of a file, which runs if it has not yet."""

    @abstractmethod
    def search(self, scope: Scope) -> Searching:
        """The search that the scope is part of, or else a new one."""

    def identify(self, key: Hashable) -> int:
        """The `id` that the program sees for an instance or a concept."""
        return self._numbers.setdefault(key, len(self._numbers) + 1)

    def tick(self, count: int = 1) -> None:
        """Counts work, and checks the budget now and then."""
        self._ticks += count
        if self._ticks >= TICKS:
            self._ticks = 0
            self.check()

    def remember(self, holder: Any, key: Any) -> None:
        """Notes on the trail how to restore `holder[key]`, which is about to change."""
        if not self.searches:
            return
        trail = self.lasting.trail if self.lasting.covers(holder, key) else self.trail
        if trail is None:
            return
        if isinstance(holder, list) or key in holder:
            trail.append(partial(holder.__setitem__, key, holder[key]))
        else:
            trail.append(partial(holder.pop, key, None))

    def remember_all(self, holder: Any) -> None:
        """Notes on the trail how to restore a whole list or object."""
        trail = self.lasting.trail if self.lasting.covers(holder) else self.trail
        if self.searches and trail is not None:
            refill = holder.extend if isinstance(holder, list) else holder.update
            trail += [partial(refill, holder.copy()), holder.clear]  # the trail is undone from its end

    def undo(self, mark: int) -> None:
        """Undoes the changes made since the trail had the length `mark`."""
        while len(self.trail) > mark:
            self.trail.pop()()
