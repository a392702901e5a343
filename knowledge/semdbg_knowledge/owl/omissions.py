"""Axioms that are left out, and how the answers that depend on them come to say so.

A stand-in takes the place of such an axiom: a restriction on a property of our own, which nothing has a value for.
That property's column carries a warning. So exactly the watches that would have read the axiom get the warning, in
whichever notation they are written.
"""

from __future__ import annotations

from dataclasses import dataclass

from semdbg_knowledge.engine.columns import Values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.supplied import Extent, Supplied
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.states.state import Term


@dataclass(eq=False)
class Omission:
    """An axiom that is left out. `warning` names it and the cause, and `on` is the property of its stand-in.

    It `is_own_limit` if the axiom is sound OWL, which a standard reasoner would apply.
    """

    warning: Diagnostic
    on: Iri
    is_own_limit: bool

    def stand_in(self, members: owl.Expression = owl.THING) -> owl.Expression:
        """A class without members. If nothing can be in `members`, it simplifies away, and its warning with it."""
        return owl.Quantified(owl.Property(self.on), "some", members)

    @property
    def consequence(self) -> Diagnostic:
        """The warning for an answer that depends on the axiom."""
        message = f"this answer may be incomplete: it depends on the axiom at {self.warning.place}, which is left out"
        return Diagnostic(message, vacuous=True, code=Code.UNUSABLE_AXIOM)

    def column(self, graph: Graph) -> Values:
        extent = Extent({}, lambda node: (), warnings=[self.consequence])
        return graph.cached(self, lambda: Supplied(graph, Term(self.on, Role.PROPERTY), lambda reads: extent))
