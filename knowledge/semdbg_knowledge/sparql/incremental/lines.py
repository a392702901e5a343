"""A pipeline that is being built, and what the planner knows of its rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Path
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.links import Links
from semdbg_knowledge.sparql.incremental.oracle import Oracle
from semdbg_knowledge.sparql.incremental.pipeline import Choices, Limit, Operator, Pipeline
from semdbg_knowledge.sparql.incremental.steps import Require, Table
from semdbg_knowledge.sparql.literals import Respelling
from semdbg_knowledge.sparql.valued import ValueUses


@dataclass(frozen=True)
class Question:
    """A query with all that it is planned from. `constants` are the values of its parameters."""

    select: al.Select
    columns: Sequence[str]
    ontology: Ontology
    constants: Mapping[str, Node]
    prebound: Sequence[str]  # the variables that each input row has, as SHACL's `$this`
    values: ValueUses
    respellings: Mapping[str, Respelling]
    show: Callable[[Node], str]


@dataclass
class Workshop:
    """What all the pipelines of one plan share. `chosen` has the option for each choice, and `options` their number."""

    question: Question
    graph: Graph
    limit: Limit
    chosen: Mapping[Hashable, int]
    is_narrow: bool = False  # it is to read as little as it can, so each inner pipeline starts from the outer rows
    options: dict[Hashable, int] = field(default_factory=dict)
    reads: Reads = field(default_factory=Reads)
    open_choices: Choices = ()
    _fresh: Iterator[int] = field(default_factory=count)

    @property
    def oracle(self) -> Oracle:
        return Oracle(self.graph)

    def new_name(self) -> str:
        return f" #{next(self._fresh)}"

    def links(self, path: Path, backwards: bool = False, respelling: Respelling | None = None) -> Links:
        return self.watched(Links.of(self.graph, path, backwards, respelling))

    def watched(self, links: Links) -> Links:
        self.reads.reader(links, at_focus=True)
        return links

    @contextmanager
    def choosing(self, choice: Hashable, options: int) -> Iterator[int]:
        """Gives the option to take. The operators that are added meanwhile know that they depend on it."""
        before, self.options[choice] = self.open_choices, options
        self.open_choices = (choice, *before) if options > 1 else before
        try:
            yield self.chosen.get(choice, 0) % max(options, 1)
        finally:
            self.open_choices = before

    def constant(self, term: al.Term) -> Node | None:
        """The node that a term stands for, if that is known before the query runs."""
        if isinstance(term, al.Constant):
            return self.graph.resolve(term.node)
        is_given = isinstance(term, al.Parameter) or term.name in self.question.prebound
        return self.question.constants.get(term.name) if is_given else None

    def text(self, part: al.Part) -> str:
        """A term, a path or an expression as the user might have written it."""
        match part:
            case al.Variable(name):
                return "[]" if name.startswith(" ") else f"?{name}"
            case al.Parameter(name):
                return f"%{name}"
            case al.Constant(node):
                return part.token.text if part.token else self.question.show(node)
            case al.Route(operator, parts):
                texts = [f"({self.text(each)})" if isinstance(each, al.Route) else self.text(each) for each in parts]
                if len(texts) != 1:
                    return operator.join(texts)
                return operator + texts[0] if operator in "^!" else texts[0] + operator
            case al.Call(name, arguments):
                texts = list(map(self.text, arguments))
                if len(texts) == 2 and len(name) <= 2 and not name.isalpha():
                    return f"({texts[0]} {name} {texts[1]})"
                return f"{name}({', '.join(texts)})"
        return "EXISTS {…}"


class Line:
    """A pipeline in the making. `names` are the variables of its rows so far, by position.

    The `certain` ones have a value in every row. The `visible` ones count as bound in every group inside, as those of
    the pattern around an EXISTS do.
    """

    def __init__(
        self, shop: Workshop, names: Iterable[str] = (), certain: Iterable[str] = (), visible: Iterable[str] = ()
    ) -> None:
        self.shop = shop
        self.pipeline = Pipeline(shop.limit)
        self.names = list(names)
        self.certain = set(certain) & {*self.names}
        self.visible = set(visible) & {*self.names}
        self.aggregates: dict[al.Expression, al.Expression] = {}  # once it is grouped, the variable for each

    def inner(self, names: Iterable[str]) -> Line:
        """A line that starts with some of this one's variables."""
        return Line(self.shop, names, self.certain, self.visible)

    def add(self, operator: Operator, text: str = "", *names: str, are_certain: bool = True) -> None:
        operator.text, operator.choices = text, self.shop.open_choices
        self.pipeline.operators.append(operator)
        self.names += names
        self.certain.update(names if are_certain else ())

    def at(self, name: str) -> int:
        return self.names.index(name)

    def bound(self, name: str) -> int:
        """The position of a variable that is to be matched. Where it has no value, SPARQL lets it match anything."""
        if name not in self.certain:
            reason = f"?{name} is used in a pattern where it may have no value"
            self.add(Require(self.at(name), lambda value: value is not None, reason))
            self.certain.add(name)
        return self.at(name)

    def with_constant(self, node: Node | None, name: str | None = None) -> int:
        self.add(Table([(node,)], 1, self.shop.limit), "", name or self.shop.new_name(), are_certain=node is not None)
        return len(self.names) - 1
