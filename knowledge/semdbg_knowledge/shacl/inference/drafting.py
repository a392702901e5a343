"""Turns evidence into shapes. What has had too few chances to fail is only a comment."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG, PROG, SH
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import NULL, Iri
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.shacl.inference.evidence import MOST_COUNTED, Arguments, Evidence, OfClass, Values
from semdbg_knowledge.shacl.paths import MARKS, Compound, ShaclPath
from semdbg_knowledge.source.errors import InputError, counted

# For each constraint: the cases after which chance alone would have broken it 99 times of 100 or so; and those after
# which it has held so long that a counter-example is more likely a fault than news.
_NEEDED = {
    **dict.fromkeys(("backPointer", "keyedBy", "mirrors"), (2, 6)),
    **dict.fromkeys(("countedBy", "sizeEquals", "summedBy"), (3, 5)),
    **dict.fromkeys(("indexedBy", "subtreeSize", "balancedBy"), (5, 12)),
    **dict.fromkeys(("sortedBy", "reverseSortedBy", "searchTreeBy"), (12, 25)),
    **dict.fromkeys(("acyclic", "unshared"), (8, 40)),
    "end": (4, 12),
    "kind": (2, 100),
    "bound": (8, 100),
}
# Null is allowed, though it was not seen, until there have been so many literals; or so many holders of objects.
_LITERALS, _HOLDERS = 5, 10
_MOST_CHOICES = 4  # with more kinds of value than this, no sh:or is written
_OF_TREES = ("acyclic", "unshared", "backPointer", "sortedBy", "reverseSortedBy")
_HEADER = """# Inferred from {states}, in which they hold. Each comment says in how many different cases.
# What may well be an accident of these objects is commented out.
"""


class Inferred(NamedTuple):
    """One constraint on one path of one class, in Turtle, with the number of cases in which it has held."""

    cls: Iri
    path: str
    constraint: str
    times: int
    kind: str
    is_accident: bool = False

    @property
    def is_likely(self) -> bool:
        return not self.is_accident and self.times >= _NEEDED[self.kind][0]

    @property
    def has_held_long(self) -> bool:
        return not self.is_accident and self.times >= _NEEDED[self.kind][1]

    @property
    def how_often(self) -> str:
        return counted(self.times, "time") + (" or more" if self.times >= MOST_COUNTED else "")


class Draft:
    """The constraints that some evidence supports, written with these prefixes."""

    def __init__(self, evidence: Evidence, prefixes: Prefixes) -> None:
        self._evidence, self._prefixes = evidence, prefixes

    def constraints(self) -> list[Inferred]:
        """What a superclass has is not repeated."""
        classes = self._evidence.classes
        found = {cls: [*self._of_values(cls, seen), *self._of_tallies(cls, seen)] for cls, seen in classes.items()}
        stated = {cls: {each[1:3] for each in own if each.is_likely} for cls, own in found.items()}

        def is_inherited(each: Inferred) -> bool:
            """Two classes with the same objects are above each other. Then the first has the constraint."""
            others = (cls for cls in classes[each.cls].above if each[1:3] in stated.get(cls, ()))
            return any(each.cls not in classes[cls].above or cls.text < each.cls.text for cls in others)

        return [each for own in found.values() for each in own if not is_inherited(each)]

    @property
    def is_thin(self) -> bool:
        """Whether so few objects were seen that nothing is likely."""
        return not any(each.is_likely for each in self.constraints())

    def file(self) -> str:
        """The text of a shapes file. From a thin draft it keeps the classes and nulls, as something to start from."""
        constraints = self.constraints()
        if not constraints:
            raise InputError("no object with a field was seen, so there is nothing to infer; choose a state with --at")
        kept = {each for each in constraints if each.kind == "kind"} if self.is_thin else None
        return _HEADER.format(states=counted(self._evidence.states, "state")) + self.turtle(constraints, kept)

    def turtle(self, constraints: Collection[Inferred], kept: Collection[Inferred] | None = None) -> str:
        """A shape for each class, after the prefixes that they use. By default the likely constraints are `kept`."""
        kept = kept or {each for each in constraints if each.is_likely}
        shapes = []
        for cls in dict.fromkeys(each.cls for each in constraints):
            own = [each for each in constraints if each.cls is cls]
            head = f"{self._name(Iri(f'{cls.text}Shape'))} a sh:NodeShape ; sh:targetClass {self._name(cls)} ;"
            lines = [head if any(each in kept for each in own) else f"# {head}"]
            for each in own:
                line = f"sh:property [ sh:path {each.path} ; {each.constraint} ] ;  # {each.how_often}"
                lines.append(f"    {line}" if each in kept else f"    # {line}")
            shapes.append("\n".join([*lines, "    .\n" if lines[0] == head else ""]))
        text, table = "\n".join(shapes), self._prefixes.table
        used = (prefix for prefix in table if any(f"{before}{prefix}:" in f"\n{text}" for before in " \n"))
        return "".join(f"@prefix {prefix}: <{table[prefix]}> .\n" for prefix in used) + f"\n{text}"

    def _name(self, iri: Iri) -> str:
        return self._prefixes.shorten(iri.text)

    def _path(self, path: ShaclPath) -> str:
        if isinstance(path, Iri):
            return self._name(path)
        parts = " ".join(map(self._path, path.parts))
        if path.mark == "/":
            return f"( {parts} )"
        return (
            f"[ sh:alternativePath ( {parts} ) ]" if path.mark == "|" else f"[ {self._name(MARKS[path.mark])} {parts} ]"
        )

    # Classes, nulls and bounds

    def _of_values(self, cls: Iri, seen: OfClass) -> Iterator[Inferred]:
        for path, values in seen.values.items():
            text, times = self._path(path), values.cases.times
            if parts := [*self._counts(path, values, seen), *self._kinds(path, values, seen)]:
                yield Inferred(
                    cls, text, " ; ".join(parts), times or seen.distinct.times, "kind", is_accident=not times
                )
            if values.bounds and len(values.datatypes | values.plain_types) == 1:
                yield from self._bounds(cls, text, values)

    def _counts(self, path: ShaclPath, values: Values, seen: OfClass) -> Iterator[str]:
        if isinstance(path, Iri) and path not in self._evidence.mandatory:
            if values.holders == seen.objects:
                yield "sh:minCount 1"
            if values.most == 1 and path not in PROG:
                yield "sh:maxCount 1"

    def _kinds(self, path: ShaclPath, values: Values, seen: OfClass) -> Iterator[str]:
        is_field = (path if isinstance(path, Iri) else path.parts[0]) in PROG
        is_link = isinstance(path, Iri) and bool(values.typings)
        is_sure = seen.distinct.times >= _HOLDERS if is_link else values.cases.times >= _LITERALS
        may_be_null = values.has_null or (is_field and not is_sure)
        kinds = [f"sh:datatype {self._name(datatype)}" for datatype in sorted(values.datatypes, key=order_key)]
        classes = self._covering(values.typings)
        kinds += [f"sh:class {self._name(cls)}" for cls in classes or ()]
        datatype, *others = (values.datatypes | values.plain_types) or [None]
        if datatype and not others:
            typed = f"sh:datatype {self._name(datatype)}"
            kinds = [f"{kinds[0]} ; {typed}" if len(kinds) == 1 and not values.datatypes else typed]
        if classes is None or len(kinds) > _MOST_CHOICES:
            yield from [f"sh:node {self._name(DBG.NotNull)}"] if is_field and not may_be_null else ()
            return
        kinds += [f"sh:in ( {self._name(NULL)} )"] if may_be_null else []
        yield kinds[0] if len(kinds) == 1 else f"sh:or ( {' '.join(f'[ {kind} ]' for kind in kinds)} )"

    def _covering(self, typings: Collection[tuple[Iri, ...]]) -> list[Iri] | None:
        """Classes that cover the values, given the classes of each value. None if some value has no class.

        This is the smallest class that they all share, or failing that the smallest class of each.
        """
        if () in typings:
            return None
        shared = [cls for cls in min(typings, key=str, default=()) if all(cls in typing for typing in typings)]
        choices = [shared] if shared else typings
        found = {min(classes, key=lambda cls: self._evidence.sizes.get(cls, 0)) for classes in choices}
        return sorted(found, key=order_key)

    def _bounds(self, cls: Iri, path: str, values: Values) -> Iterator[Inferred]:
        """A bound is meant if it is -1, 0 or 1, and many objects have reached it. The largest key is an accident."""
        assert values.bounds
        (low, *_), (high, *_) = values.bounds
        for name, (number, text, reached) in zip((SH.minInclusive, SH.maxInclusive), values.bounds, strict=True):
            is_meant = number in (-1, 0, 1) and low < high and (name is SH.minInclusive or high - low <= 2)
            is_meant = is_meant and 20 * reached.times >= values.cases.times
            bound = f"{self._name(name)} {text}"
            constraint = f"sh:or ( [ {bound} ] [ sh:in ( {self._name(NULL)} ) ] )" if values.has_null else bound
            yield Inferred(cls, path, constraint, reached.times, "bound", is_accident=not is_meant)

    # Structure

    def _of_tallies(self, cls: Iri, seen: OfClass) -> Iterator[Inferred]:
        found = [
            (path, kind, arguments, count.times)
            for (path, kind), tally in list(seen.tallies.items())
            for arguments, count in (tally.alive or {}).items()
            if kind in _NEEDED and count.times and self._is_telling(seen, path, kind, arguments)
        ]
        pairs = (each for each in found if isinstance(each[0], Compound) and each[0].mark == "|")
        implied = {(part, kind, arguments) for path, kind, arguments, _ in pairs for part in _parts(path)}
        for path, kind, arguments, _ in found:
            orders = ("sortedBy", "reverseSortedBy") if kind == "searchTreeBy" else ()
            implied |= {(part, order, arguments[:1]) for part in _parts(path) for order in orders}
        for path, kind, arguments, times in found:
            if kind == "end":
                value = self._name(NULL) if arguments[1] == "null" else arguments[1]
                yield Inferred(cls, self._path(Compound("/", (path, arguments[0]))), f"sh:in ( {value} )", times, kind)
            elif kind not in _OF_TREES or (path, kind, arguments) not in implied:
                yield Inferred(cls, self._path(path), self._constraint(kind, arguments), times, kind)

    def _is_telling(self, seen: OfClass, path: ShaclPath, kind: str, arguments: Arguments) -> bool:
        """Whether the candidate is about real links, could have failed, and is not said another way."""
        evidence = self._evidence
        if not evidence.links.issuperset(_links_in(path)):
            return False
        if isinstance(path, Compound) and path.mark == "|" and seen.tally(path, "acyclic").is_refuted:
            return False
        if kind == "unshared" and seen.distinct.times < 2:
            return False
        if kind == "end":
            return len(evidence.constants.get(arguments[0], ())) > 1
        if kind == "sizeEquals":
            twin = seen.tallies.get((arguments[0], kind))
            return not (twin and (path, -arguments[1]) in (twin.alive or ()) and str(arguments[0]) < str(path))
        if isinstance(path, Compound) and isinstance(path.parts[-1], Compound):  # a whole structure
            empty = seen.tallies.get((path.parts[0], "empty"))
            step = path.parts[-1].parts[0]
            is_tree = isinstance(step, Iri) or any(_is_acyclic(each, step) for each in evidence.classes.values())
            is_whole = kind == "indexedBy" or any(
                each.times > 2 for each in (seen.tally(path, "countedBy").alive or {}).values()
            )
            return is_tree and is_whole and (kind != "countedBy" or not empty or arguments in (empty.alive or ()))
        return True

    def _constraint(self, kind: str, arguments: Arguments) -> str:
        first, second = (*arguments, None, None)[:2]
        text = f"{self._name(DBG[kind])} {self._name(first) if first else 'true'}"
        if isinstance(second, Iri):
            return f"{text} ; {self._name(DBG.summand if kind == 'summedBy' else DBG.lesserSide)} {self._name(second)}"
        return f"{text} ; {self._name(DBG.plus)} {second}" if second else text


def _is_acyclic(seen: OfClass, path: ShaclPath) -> bool:
    tally = seen.tallies.get((path, "acyclic"))
    return bool(tally and tally.alive)


def _parts(path: ShaclPath) -> Iterable[ShaclPath]:
    return path.parts if isinstance(path, Compound) else ()


def _links_in(path: ShaclPath) -> Iterator[ShaclPath]:
    """The fields that the path takes to be links: those that it repeats, and those that it chooses between."""
    for part in _parts(path):
        assert isinstance(path, Compound)
        yield from [part] if isinstance(part, Iri) and path.mark in "|*" else _links_in(part)
