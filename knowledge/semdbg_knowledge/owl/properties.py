"""A property's values as a path, through sub-properties, inverses, chains and transitivity."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from semdbg_knowledge.engine.nodetests import Is
from semdbg_knowledge.engine.paths import Guard, Lookup, Path, chain, choice, closure, inverse, optional
from semdbg_knowledge.engine.saturation import Rule, Saturation
from semdbg_knowledge.owl.expressions import Property
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource


def is_proper(node: Node) -> bool:
    """Whether anything can be said of the node: it is neither null nor a literal."""
    return node is not NULL and isinstance(node, Resource)


PROPER = Is(is_proper)


class _IrregularError(Exception):
    pass


class PropertyHierarchy:
    """OWL 2 demands that property axioms be regular, which is just what lets each property unfold into one path.

    The rules of OWL 2 RL also apply to those that are not. Such a property is saturated instead.
    """

    def __init__(self, chains: Mapping[Property, Sequence[tuple[Property, ...]]], own: Callable[[Iri], Path]) -> None:
        self._chains = chains
        self._own = own
        self._paths: dict[Property, Path] = {}
        self._open: list[Property] = []

    def path(self, on: Property) -> Path:
        try:
            forward = self._unfolded(Property(on.iri))
        except _IrregularError:
            forward = self._paths[Property(on.iri)] = self._saturated(on.iri)
        return inverse(forward) if on.inverse else forward

    def _saturated(self, top: Iri) -> Path:
        names, rules = [top], []
        for name in names:
            for steps in self._chains.get(Property(name), ()):
                rules.append(Rule(name, tuple((step.iri, step.inverse) for step in steps)))
                names += dict.fromkeys(step.iri for step in steps if step.iri not in names)
        given = {name: self._own(name) for name in names}
        return Lookup(lambda graph: graph.cached((Saturation, top), lambda: Saturation(graph, top, given, rules)))

    def _below(self, top: Property) -> list[Property]:
        found = [top]
        for on in found:
            found += dict.fromkeys(sub[0] for sub in self._chains.get(on, ()) if len(sub) == 1 and sub[0] not in found)
        return found

    def _unfolded(self, on: Property) -> Path:
        if on not in self._paths:
            if on in self._open:
                raise _IrregularError
            self._open.append(on)
            try:
                self._paths[on] = self._unfold(on)
            finally:
                self._open.pop()
        return self._paths[on]

    def _unfold(self, top: Property) -> Path:
        same = [on for on in self._below(top) if top in self._below(on)]
        direct = [chain(Guard(PROPER), inverse(self._own(on.iri))) if on.inverse else self._own(on.iri) for on in same]
        before, after, is_transitive = [], [], False
        for steps in (steps for on in same for steps in self._chains.get(on, ())):
            if all(step in same for step in steps) and len(steps) <= 2:
                is_transitive |= len(steps) == 2
            elif steps[0] in same:
                after.append(chain(*map(self._unfolded, steps[1:])))
            elif steps[-1] in same:
                before.append(chain(*map(self._unfolded, steps[:-1])))
            else:
                direct.append(chain(*map(self._unfolded, steps)))
        path = chain(*_repeated(before), choice(*direct), *_repeated(after))
        return closure(path) if is_transitive else path


def _repeated(options: list[Path]) -> list[Path]:
    return [optional(closure(choice(*options)))] if options else []
