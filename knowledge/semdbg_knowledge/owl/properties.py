"""Turns a property into a path to all its values, through sub-properties, inverses, chains and transitivity."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from semdbg_knowledge.engine.nodetests import Is
from semdbg_knowledge.engine.paths import Guard, Lookup, Path, chain, choice, closure, inverse, optional
from semdbg_knowledge.engine.saturation import Rule, Saturation
from semdbg_knowledge.owl.expressions import Property
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource


def is_proper(node: Node) -> bool:
    """Whether the node is *proper*: neither null nor a literal, so that it can have properties and be in a class."""
    return node is not NULL and isinstance(node, Resource)


PROPER = Is(is_proper)


class _IrregularError(Exception):
    """A property depends on itself in a way that no path can express."""


class PropertyHierarchy:
    """Gives the path for each property, with all that the property axioms entail for it.

    OWL 2 demands that property axioms be regular, which is just what lets each property unfold into one path. The rules
    of OWL 2 RL also apply to axioms that are not regular. Such a property is saturated instead: its rules are applied
    until nothing new follows.

    `chains` are those of `Inferences`, and `own` gives the path to the values that a property has without them.
    """

    def __init__(self, chains: Mapping[Property, Sequence[tuple[Property, ...]]], own: Callable[[Iri], Path]) -> None:
        self._chains = chains
        self._own_values = own
        self._paths: dict[Property, Path] = {}
        self._open: list[Property] = []  # the properties being unfolded

    def path(self, on: Property) -> Path:
        try:
            forward = self._unfolded(Property(on.iri))
        except _IrregularError:
            forward = self._paths[Property(on.iri)] = self._saturated(on.iri)
        return inverse(forward) if on.inverse else forward

    def _saturated(self, top: Iri) -> Path:
        names, rules = [top], []
        for name in names:  # grows as further properties turn up
            for steps in self._chains.get(Property(name), ()):
                rules.append(Rule(name, tuple((step.iri, step.inverse) for step in steps)))
                names += dict.fromkeys(step.iri for step in steps if step.iri not in names)
        given = {name: self._own_values(name) for name in names}
        return Lookup(lambda graph: graph.cached((Saturation, top), lambda: Saturation(graph, top, given, rules)))

    def _below(self, top: Property) -> list[Property]:
        """The property and all its sub-properties, direct or not."""
        found = [top]
        for on in found:
            found += dict.fromkeys(sub[0] for sub in self._chains.get(on, ()) if len(sub) == 1 and sub[0] not in found)
        return found

    def _unfolded(self, on: Property) -> Path:
        """The remembered result of `_unfold`. It raises if the property is needed while it is being unfolded."""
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
        """The path `before* / direct / after*` for a property p, repeated if p is transitive.

        A chain `p o q` that implies p puts q into `after`, and a chain `q o p` puts q into `before`. Chains that
        neither start nor end with p are `direct`, as are p's own values. Properties that are equivalent to p count as
        p.
        """
        same = [on for on in self._below(top) if top in self._below(on)]
        direct = [
            chain(Guard(PROPER), inverse(self._own_values(on.iri))) if on.inverse else self._own_values(on.iri)
            for on in same
        ]
        before, after, is_transitive = [], [], False
        for steps in (steps for on in same for steps in self._chains.get(on, ())):
            if all(step in same for step in steps) and len(steps) <= 2:
                if len(steps) == 2:
                    is_transitive = True
            elif steps[0] in same:
                after.append(chain(*map(self._unfolded, steps[1:])))
            elif steps[-1] in same:
                before.append(chain(*map(self._unfolded, steps[:-1])))
            else:
                direct.append(chain(*map(self._unfolded, steps)))
        path = chain(*_repeated(before), choice(*direct), *_repeated(after))
        return closure(path) if is_transitive else path


def _repeated(options: list[Path]) -> list[Path]:
    """The step that takes any of the options zero or more times; no step if there are no options."""
    return [optional(closure(choice(*options)))] if options else []
