"""What the declarations say: the taxonomy, and each feature's range on each of its domains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_, or_

from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.sorts import BOTTOM, BUILT_IN, NOT_VALUES, TOP, Sort
from semdbg_notations.hoot.taxonomy import Taxonomy
from semdbg_notations.hoot.tree import BuiltIn, Compound, Declaration, Expression, Module, Name, Value, names_in


class TBox:
    """The taxonomy and the feature declarations of all loaded HOOT files.

    Any sort that a declaration or an object names is in the taxonomy. Raises InputError if they are inconsistent.
    """

    def __init__(self, modules: Sequence[Module], naming: Naming) -> None:
        names: dict[Iri, Name] = {}
        parents: dict[Iri, dict[Iri, Name]] = {}
        for ordering in (ordering for module in modules for ordering in module.orderings):
            above = {naming.iri(name, Role.CLASS): name for name in ordering.above}
            for name in ordering.below:
                iri = naming.iri(name, Role.CLASS)
                names.setdefault(iri, name)
                parents.setdefault(iri, {}).update(item for item in above.items() if item[0] is not iri)
            for iri, name in above.items():
                names.setdefault(iri, name)
        for name in (name for module in modules for sort in _sorts_in(module) for name in names_in(sort)):
            if (iri := naming.iri(name, Role.CLASS)) not in XSD:
                names.setdefault(iri, name)
        self.taxonomy = Taxonomy(names, parents)
        self.declarations: dict[Iri, list[Declaration]] = {}
        self.domains: dict[Iri, list[Sort]] = {}
        self._partitions: dict[Iri, dict[Sort, Sort]] = {}  # by feature, then by range: where it has that range
        self._narrowed: dict[tuple[Iri, Sort, Sort], tuple[Sort, Sort]] = {}
        for declaration in (declaration for module in modules for declaration in module.declarations):
            self._declare(declaration, naming)

    def _declare(self, declaration: Declaration, naming: Naming) -> None:
        """Adds a declaration to the partition of its feature's domain.

        The domain is kept as disjoint pieces, each with one range. A new declaration splits each piece that it
        overlaps, and the overlap gets the intersection of both ranges. What is left of the new domain becomes a piece
        of its own. Since a sort's code includes its subsorts, this carries the declaration down to all of them at once.
        """
        feature, text = naming.iri(declaration.feature, Role.PROPERTY), self.taxonomy.text
        domain, given = (self.sort(part, naming) for part in (declaration.domain, declaration.range))
        if domain and not given:
            message = f"inconsistent feature declaration: the range of {declaration.feature.text} is empty"
            raise InputError(message, declaration.range.place)
        self.declarations.setdefault(feature, []).append(declaration)
        self.domains.setdefault(feature, []).append(domain)
        partition, rest = dict[Sort, Sort](), domain
        for earlier, holders in self._partitions.get(feature, {}).items():
            if (shared := holders & domain) and not earlier & given:
                message = (
                    f"inconsistent feature declaration: on {text(shared)}, {declaration.feature.text} would be both "
                    f"{text(earlier)} and {text(given)}"
                )
                raise InputError(message, declaration.range.place)
            pieces = [(earlier & given, shared), (earlier, holders & ~domain)] if shared else [(earlier, holders)]
            for key, piece in pieces:
                if piece:
                    partition[key] = partition[key] | piece if key in partition else piece
            rest = rest & ~shared if shared else rest
        if rest:
            partition[given] = partition.get(given, BOTTOM) | rest
        self._partitions[feature] = partition

    def sort(self, expression: Expression, naming: Naming) -> Sort:
        """The sort that an expression stands for, or a wider one: of a class outside the taxonomy, little is known."""
        match expression:
            case Name():
                iri = naming.iri(expression, Role.CLASS)
                code = self.taxonomy.codes.get(iri)
                if code:
                    return Sort(code)
                return TOP if iri in XSD else NOT_VALUES
            case BuiltIn(word):
                return BUILT_IN[word]
            case Value(node):
                return Sort.of(node)
            case Compound("~", (part,)):
                return ~self.sort(part, naming) if self.is_exact(part, naming) else TOP
            case Compound("setOf", (part,)):
                return Sort.set_of(self.sort(part, naming))
        combine = and_ if expression.operator == "&" else or_
        return reduce(combine, (self.sort(part, naming) for part in expression.parts))

    def is_exact(self, expression: Expression, naming: Naming) -> bool:
        """Whether `sort` gives just what the expression stands for, and nothing wider."""
        if isinstance(expression, Name):
            return naming.iri(expression, Role.CLASS) in self.taxonomy.codes
        if not isinstance(expression, Compound):
            return True
        if not all(self.is_exact(part, naming) for part in expression.parts):
            return False
        # The complement of a `setOf`, and the union of two, are widened.
        most_sets = {"~": 0, "|": 1}.get(expression.operator)
        return most_sets is None or sum(bool(self.sort(part, naming).element) for part in expression.parts) <= most_sets

    def narrow(self, feature: Iri, holder: Sort, value: Sort) -> tuple[Sort, Sort]:
        """The sorts that are left for both ends of a declared feature."""
        key = feature, holder, value
        if key not in self._narrowed:
            holders, values = BOTTOM, BOTTOM
            for given, domain in self._partitions[feature].items():
                if (fitting := domain & holder) and (taken := given & value):
                    holders, values = holders | fitting, values | taken
            self._narrowed[key] = self.taxonomy.with_subsorts(holders) & holder, values
        return self._narrowed[key]

    def range(self, feature: Iri, holder: Sort) -> Sort:
        return self.narrow(feature, holder, TOP)[1] if feature in self.declarations else TOP


def _sorts_in(module: Module) -> Iterator[Expression | None]:
    yield from (sort for each in module.declarations for sort in (each.domain, each.range))
    yield from (part.sort for term in module.objects for part in term.walk())
