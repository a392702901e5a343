"""Warns of comparisons that can never hold, such as that of an enum's member with a string.

Fields have no types, so we go by what they are seen to hold. A comparison is a mismatch if both sides have had values,
and no kind on one side could ever equal a kind on the other. Null counts for nothing, since any field may hold it.

The kinds are gathered over all the states in which the watch is asked. Once two fit, the comparison is *settled*,
and is never looked at again. For a sound comparison that mostly happens within the first few values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, product

from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDFS
from semdbg_knowledge.rdf.terms import INTEGER, Iri, Node, datatype_of, lexical_form, quoted
from semdbg_knowledge.rdf.values import number_of, value_of
from semdbg_knowledge.source.errors import Code, Diagnostic, either
from semdbg_knowledge.sparql.literals import canonical
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import ELEMENTS, State
from semdbg_knowledge.watches.comparisons import (
    Comparison,
    Constants,
    Family,
    Holders,
    Reached,
    Sense,
    Side,
    comparisons_behind,
)
from semdbg_knowledge.watches.kinds import MEMBER_NAME, NOTHING, UNKNOWN, Kind, KindReader
from semdbg_knowledge.watches.notation import Watch

_FIRST_FEW = 32  # values of each side that are tried before all are read
_SPELT_FAMILIES = ("number", "dateTime")  # one value can be several terms: 4 and 4.0, or a time in two zones
_WORK_PER_STEP = 2  # the nodes that may be read for each step of a run, on average
_PAUSE_DIVISOR = 32  # between two glances, the run also gets longer by at least this part


@dataclass
class _Evidence:
    """What has been seen of one comparison. `twins` are two spellings of one value, one from each side."""

    left: set[Kind] = field(default_factory=set)
    right: set[Kind] = field(default_factory=set)
    twins: tuple[Node, Node] | None = None
    is_settled: bool = False


class Mismatches:
    """The evidence on the comparisons of all watches on one state, as that state changes."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._evidence: dict[tuple[Side, Side, Sense, bool], _Evidence] = {}
        self._steps: dict[Watch, int] = {}
        self._next_glance: dict[Watch, int] = {}

    def _evidence_on(self, comparison: Comparison) -> _Evidence:
        key = (comparison.left, comparison.right, comparison.sense, comparison.is_open)
        return self._evidence.setdefault(key, _Evidence())

    def look(self, comparisons: Sequence[Comparison], spec: Spec) -> int:
        """Gathers evidence from the present state. Returns the number of nodes that it has read."""
        reader = KindReader(self._state, spec.ontology)
        for comparison in comparisons:
            evidence = self._evidence_on(comparison)
            if comparison.sense is Sense.SIZE and DBG.size not in spec.ontology.schema.computed:
                continue  # without linked lists, null is no list
            if not evidence.is_settled and reader.can_read(comparison.left) and reader.can_read(comparison.right):
                _gather(comparison, evidence, reader, spec.ontology.schema.has_spellings)
        return reader.work

    def is_due(self, watch: Watch) -> bool:
        """Whether a watch that is followed from step to step should `glance` now. Each call counts as a step."""
        self._steps[watch] = steps = self._steps.get(watch, 0) + 1
        return steps > self._next_glance.get(watch, 0)

    def glance(self, watch: Watch, comparisons: Sequence[Comparison], spec: Spec) -> None:
        """Like `look`, and then waits for so many steps that the cost of a step does not grow with the heap."""
        steps = self._steps[watch]
        pause = max(self.look(comparisons, spec) // _WORK_PER_STEP, steps // _PAUSE_DIVISOR)
        self._next_glance[watch] = steps + pause

    def warnings(self, comparisons: Iterable[Comparison], spec: Spec) -> Iterator[Diagnostic]:
        """One warning for each comparison that the evidence so far is against."""
        for comparison in comparisons:
            evidence = self._evidence_on(comparison)
            if not evidence.is_settled and (message := _complaint(comparison, evidence, spec)):
                yield Diagnostic(message, comparison.place, vacuous=True, code=Code.MISMATCH)


def comparisons_of(watch: Watch, spec: Spec) -> list[Comparison]:
    """The comparisons of a watch on a program, and of the loaded definitions that it names."""
    if not spec.ontology.schema.classes:
        return []
    behind = comparisons_behind({use.iri for use in watch.uses}, spec)
    return [*getattr(watch, "comparisons", ()), *behind]


def _gather(comparison: Comparison, evidence: _Evidence, reader: KindReader, has_spellings: bool) -> None:
    """Adds the kinds of the first few values, and if those do not settle the comparison, the kinds of all."""
    for limit in (_FIRST_FEW, None):
        left = list(islice(reader.values(comparison.left), limit))
        right = list(islice(reader.values(comparison.right), limit))
        evidence.left |= reader.kinds(comparison.left, left)
        strings = [node for node in right if isinstance(node, str)] if isinstance(comparison.right, Constants) else []
        if strings and all(reader.is_only_a_name(text, evidence.left) for text in strings):
            evidence.right = {MEMBER_NAME}
        else:
            evidence.right |= reader.kinds(comparison.right, right)
        is_whole = limit is None or max(len(left), len(right)) < limit
        spelt_types = {kind.own for kind in evidence.left | evidence.right if kind.family in _SPELT_FAMILIES}
        if comparison.sense in (Sense.TERM, Sense.JOIN) and spelt_types:
            if has_spellings and comparison.sense is Sense.JOIN:
                left, right = list(map(canonical, left)), list(map(canonical, right))
            if spelt_types != {INTEGER}:  # a program's integers have one spelling
                evidence.twins = evidence.twins or _twins(left, right)
            is_alike = is_whole and len(spelt_types) == 1 and len(left) + len(right) > _FIRST_FEW
            evidence.is_settled = is_alike and not evidence.twins and _can_hold(comparison, evidence)
        else:
            evidence.is_settled = _can_hold(comparison, evidence)
        if evidence.is_settled or is_whole or not (left and evidence.right):
            return


def _twins(left: Iterable[Node], right: Iterable[Node]) -> tuple[Node, Node] | None:
    """Two literals that are the same number or time, but not the same term, such as 4 and 4.0."""
    spellings: dict[object, dict[Node, None]] = {}
    for node in left:
        if (value := _spelt_value(node)) is not None:
            spellings.setdefault(value, {})[node] = None
    pairs = ((other, node) for node in right for other in spellings.get(_spelt_value(node), ()))
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def _spelt_value(node: Node) -> object:
    value = None if datatype_of(node) is None else value_of(node)
    return value if value and value[0] in _SPELT_FAMILIES else None


def _can_hold(comparison: Comparison, evidence: _Evidence) -> bool:
    left, right = evidence.left - {NOTHING}, evidence.right - {NOTHING}
    if comparison.is_open and not (_may_be_enum_and_literal(left, right) or _may_be_enum_and_literal(right, left)):
        return True
    if comparison.sense in (Sense.TYPE, Sense.SIZE) and any(kind.family != "container" for kind in left):
        return True
    if comparison.sense is Sense.SIZE:
        return False
    if _is_class(comparison.left) and _is_class(comparison.right):
        return any(one.own is other.own or UNKNOWN in (one, other) for one, other in product(left, right))
    return any(_may_equal(one, other, comparison.sense) for one, other in product(left, right))


def _may_be_enum_and_literal(one: set[Kind], other: set[Kind]) -> bool:
    are_literals = all(kind.family in ("string", "number") and not kind.is_enum for kind in other)
    return are_literals and all(kind.is_enum for kind in one)


def _is_class(side: Side) -> bool:
    return isinstance(side, Reached) and not side.steps


def _may_equal(one: Kind, other: Kind, sense: Sense) -> bool:
    if UNKNOWN in (one, other) or one.classes & other.classes:
        return True
    if one.family is None or other.family is None or (one.is_enum and other is MEMBER_NAME):
        return False
    print_as_text = {one.family, other.family}.isdisjoint(("boolean", "container", "entry", "class"))
    return one.family == other.family or (sense is Sense.TEXT and print_as_text)


def _complaint(comparison: Comparison, evidence: _Evidence, spec: Spec) -> str | None:
    """What is wrong with a comparison that is not settled, or None if too little has been seen to say."""
    left, right = evidence.left - {NOTHING}, evidence.right - {NOTHING}
    one, other = comparison.left, comparison.right
    if evidence.twins:
        first, second = map(lexical_form, evidence.twins)
        values = "times" if number_of(evidence.twins[0]) is None else "numbers"
        return (
            f"{_name(one)} holds {first} and {_name(other)} holds {second}, which one name cannot both stand for; "
            f"to join {values} by value, compare them with = in SPARQL, a concept or O²LDM"
        )
    if not left or not right or _can_hold(comparison, evidence):
        return None
    if comparison.sense is Sense.SIZE:
        size = comparison.advice.size
        message = f"size is also a field, so it misses where {_name(one)} is null, the empty list; write {size}"
        return message if NOTHING in evidence.left else None
    if _is_class(one) and _is_class(other):
        return f"no object is both {_name(one)} and {_name(other)}"
    if isinstance(other, Reached) and (other.steps if _is_class(one) else not isinstance(one, Reached)):
        one, other, left, right = other, one, right, left
    subject = f"this is {_listed(left)}" if _is_class(one) else f"{_name(one)} holds {_listed(left)}"
    return f"{subject}, which never matches {_target(other, right)}{_advice(comparison, other, left, right, spec)}"


def _listed(kinds: Iterable[Kind]) -> str:
    return either(sorted({kind.text for kind in kinds})[:3])


def _name(side: Side) -> str:
    """The side's last field, or else its classes."""
    if not isinstance(side, Reached):
        return "this"
    if not side.steps:
        return either([cls.local for cls in side.classes])
    if side.steps[-1] in (RDFS.member, ELEMENTS) and len(side.steps) > 1:
        return f"the container in {side.steps[-2].local}"
    return side.steps[-1].local


def _target(side: Side, kinds: set[Kind]) -> str:
    match side:
        case Constants(nodes):
            text = next((node for node in nodes if isinstance(node, str)), None)
            return _listed(kinds) if text is None else f"the string {quoted(text)}"
        case Holders(predicate):
            return f"an object with the field {predicate.local}"
        case Family():
            return _listed(kinds)
    return f"an object of {_name(side)}" if _is_class(side) else f"{_listed(kinds)} in {_name(side)}"


def _advice(comparison: Comparison, other: Side, left: set[Kind], right: set[Kind], spec: Spec) -> str:
    if any(all(kind.family == "container" for kind in kinds) for kinds in (left, right)) and type(other) is not Family:
        return f"; for the elements, {comparison.advice.elements}"
    enums = sorted(kind.own.local for kind in left if kind.is_enum and isinstance(kind.own, Iri))
    if comparison.is_open and not isinstance(other, Constants):
        return "; compare the member's :name or its :value"
    if not enums or not isinstance(other, Constants):
        return ""
    members = [f"{enum}.{node}" for enum in enums for node in other.nodes if isinstance(node, str)]
    meant = next((member for member in members if PROG[member] in spec.vocabulary), f"{enums[0]}.NAME")
    return "; " + comparison.advice.enum_member.format(member=meant, name=meant.rpartition(".")[2])
