"""The is-a order of the named sorts, encoded as bit vectors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_notations.hoot.sorts import FIRST_NAMED, SET, TOP, WORDS, Sort
from semdbg_notations.hoot.tokens import value_text
from semdbg_notations.hoot.tree import Name

_MOST_SORTS = 100_000  # the codes take n² / 16 bytes
_BUILT_IN_BITS = (1 << FIRST_NAMED) - 1


class Taxonomy:
    """The named sorts in their is-a order, with a bit vector for each as its code.

    A sort's code has its own bit and those of all sorts below it, so that to intersect two sorts is to AND their codes.
    The bits are given out in topological order, children first. A sort's own bit is therefore the highest in its code,
    and the highest bit of any vector names a maximal sort in it. Sorts that the order never reaches lie on or above a
    cycle.
    """

    def __init__(self, names: Mapping[Iri, Name], parents: Mapping[Iri, Mapping[Iri, Name]]) -> None:
        if len(names) > _MOST_SORTS:
            raise LimitError(f"a taxonomy can have {_MOST_SORTS:,} sorts", list(names.values())[_MOST_SORTS].place)
        self.names = names
        self.parents = parents
        self.codes: dict[Iri, int] = dict.fromkeys(names, 0)
        children_left = dict.fromkeys(names, 0)
        for above in parents.values():
            for parent in above:
                children_left[parent] += 1
        self._order = [iri for iri, children in children_left.items() if not children]
        for index, iri in enumerate(self._order, FIRST_NAMED):
            code = self.codes[iri] = self.codes[iri] | 1 << index
            for parent in parents.get(iri, ()):
                self.codes[parent] |= code
                children_left[parent] -= 1
                if not children_left[parent]:
                    self._order.append(parent)
        if len(self._order) < len(names):
            raise self._cycle([iri for iri, children in children_left.items() if children])

    def _cycle(self, left: list[Iri]) -> InputError:
        """The error for one cycle among the sorts that could not be ordered."""
        child_of = {parent: iri for iri in left for parent in self.parents.get(iri, ())}
        path, iri = dict[Iri, int](), left[0]
        while iri not in path:
            path[iri] = len(path)
            iri = child_of[iri]
        cycle = [iri, *reversed(list(path)[path[iri] :])]
        words = [self.names[each].text for each in cycle]
        shown = " is-a ".join(words if len(words) < 10 else [*words[:4], "…", *words[-4:]])
        return InputError(f"is-a goes round in a circle: {shown}", self.parents[cycle[-2]][iri].place)

    def maximal(self, bits: int) -> Iterator[Iri]:
        """The named sorts among the bits that are below no other one."""
        bits &= (1 << FIRST_NAMED + len(self._order)) - 1
        while bits > _BUILT_IN_BITS:
            iri = self._order[bits.bit_length() - 1 - FIRST_NAMED]
            bits &= ~self.codes[iri]
            yield iri

    def with_subsorts(self, sort: Sort) -> Sort:
        bits = sort.bits
        for iri in self.maximal(bits) if bits > 0 else ():
            bits |= self.codes[iri]
        return Sort(bits, sort.flips, sort.element)

    def above(self, sort: Sort) -> list[Iri]:
        """The named sorts that include the whole of this sort."""
        if sort.flips or sort.bits & _BUILT_IN_BITS or not sort:
            return []
        found = [next(self.maximal(sort.bits))]
        seen = set(found)
        for iri in found:
            found += [parent for parent in self.parents.get(iri, ()) if parent not in seen]
            seen.update(self.parents.get(iri, ()))
        return [iri for iri in found if self.codes[iri] & sort.bits == sort.bits]

    def bounds(self, sort: Sort) -> list[Iri]:
        """The lowest named sorts that include the whole of this sort."""
        above = self.above(sort)
        higher = {parent for iri in above for parent in self.parents.get(iri, ())}
        return [iri for iri in above if iri not in higher]

    def text(self, sort: Sort) -> str:
        """The sort as an expression."""
        if sort == TOP or not sort:
            return "@" if sort else "⊥"
        sets = [f"setOf({self.text(sort.elements)})"] if sort.bits & SET else []
        if sort.bits < 0:
            rest = f"~{grouped(self.text(Sort(~sort.bits | (SET if sort.element else 0), sort.flips)))}"
            return " | ".join([rest, *(sets if sort.element else ())])
        parts, bits = sorted(self.names[iri].text for iri in self.maximal(sort.bits)), sort.bits
        for word, kind in WORDS.items():
            if bits & kind == kind:
                parts.append(word)
                bits &= ~kind
        flips = sorted(sort.flips, key=order_key)
        whole = " | ".join([*parts, *sets, *(value_text(value) for value in flips if sort.has(value))])
        left_out = Sort(self.with_subsorts(sort).bits & ~sort.bits, frozenset(v for v in flips if not sort.has(v)))
        return f"{grouped(whole)} & ~{grouped(self.text(left_out))}" if left_out else whole


def grouped(text: str) -> str:
    """A sort expression, in parentheses if it has an operator."""
    return f"({text})" if " | " in text or " & " in text else text
