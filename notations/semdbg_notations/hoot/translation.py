"""Translates a ψ-term into a SPARQL query.

Each node becomes a variable or a constant, and each feature a triple pattern. A sort that is a class, or a union of
classes, becomes a pattern too; any other sort becomes a filter. A root that no pattern binds ranges over all objects.

A "way" is a subject with a path, such as `?x rdfs:member`. It lacks only an object to be a triple pattern.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import count

from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG, OWL, PROG, RDFS, RUN, SMOL, XSD
from semdbg_knowledge.rdf.terms import DOUBLE, NULL, Iri, Literal, Node, ntriples
from semdbg_knowledge.rdf.uses import Role
from semdbg_notations.containers import shadowed
from semdbg_notations.hoot.abox import ABox
from semdbg_notations.hoot.psi import Normaliser, Psi
from semdbg_notations.hoot.sorts import TOP, Sort
from semdbg_notations.hoot.tokens import CHARACTER, value_text
from semdbg_notations.hoot.tree import BuiltIn, Compound, Expression, Name, Query, Value, required

_LARGEST_EXACT = 2**53  # of the integers that a double can hold
_FRACTIONS = "(xsd:double, xsd:float, xsd:decimal)"
_TESTS = {
    "boolean": "datatype({0}) = xsd:boolean",
    "integer": "(datatype({0}) = xsd:integer || isNumeric({0}) && datatype({0}) NOT IN " + _FRACTIONS + ")",
    "float": "datatype({0}) IN " + _FRACTIONS,
    "string": "datatype({0}) IN (xsd:string, rdf:langString)",
    "character": "(datatype({0}) = dbg:character || datatype({0}) = xsd:string && STRLEN({0}) = 1)",
}


def columns(query: Query) -> dict[str, str]:
    """The SPARQL variable for each `?` tag. A hyphen becomes an underscore, since SPARQL's names have none."""
    tags = list(dict.fromkeys(tag.text for tag in query.tags("?")))
    found: dict[str, str] = {}
    for tag in tags:
        name = tag.replace("-", "_")
        while name != tag and (name in tags or name in found.values()):
            name += "_"
        found[tag] = name
    return found


def select(query: Query, lines: Sequence[str]) -> str:
    """The whole query around the lines of its body: a SELECT of the `?` tags, or an ASK if there are none."""
    variables = " ".join(columns(query).values())
    head = f"SELECT DISTINCT {variables} WHERE" if variables else "ASK"
    return "\n".join([f"{head} {{", *(f"  {line}" for line in lines), "}"])


class Translation:
    """The SPARQL `text` of one normalised query.

    With an `abox`, the state is just those normalised objects, so what they all satisfy need not be tested. Any other
    state may break the declarations. There the query tests all that was written, and nothing else.
    """

    def __init__(self, query: Query, terms: Normaliser, vocabulary: Vocabulary, abox: ABox | None) -> None:
        self._terms = terms
        self._vocabulary = vocabulary
        self._schema = schema = vocabulary.schema
        self._abox = abox
        self._columns = columns(query)
        self._variables = (name for number in count(1) if (name := f"?v{number}") not in self._columns.values())
        self._fields = {name for info in schema.classes.values() for name in info.properties} | {*schema.aliases}
        self._superclasses = set() if abox or schema.classes else {above for _, above in schema.subclasses}
        self._arrivals = Counter([*terms.roots, *(part for node in terms.nodes for part in node.parts)])
        self._names: dict[Psi, str] = {}
        self._bindings: list[str] = []
        self._patterns: list[str] = []
        self._filters: list[str] = []
        self._copies: list[str] = []
        self._bound: set[Psi] = set()
        self._elements: dict[Psi, str] = {}  # for a set that is only the values of a property, the way to those
        self._reached = list(terms.roots)
        done: set[Psi] = set()
        for node in self._reached:
            if node not in done:
                done.add(node)
                self._translate(node)
        for root in terms.roots:
            if root not in self._bound or self._may_be_missing(root):
                self._patterns.append(self._any_object(root))
        self.text = select(query, [*self._bindings, *self._patterns, *self._filters, *self._copies])

    def _may_be_missing(self, node: Psi) -> bool:
        """Whether the node is a name such as `#7`, with no feature to show that this object has been made yet."""
        is_numbered = any(self._terms.naming.object(tag).text.startswith(RUN.obj.text) for tag in node.tagged("#"))
        return is_numbered and bool(self._schema.classes) and not node.features

    def _constant(self, node: Node) -> str:
        if isinstance(node, Iri):
            return self._vocabulary.short(node)
        if isinstance(node, Literal) and node.datatype is CHARACTER:
            return ntriples(node if self._abox else node.lexical)
        return ntriples(node) if isinstance(node, Literal) and node.datatype is DOUBLE else value_text(node)

    def _is_by_value(self, value: Node) -> bool:
        """Whether it is a number that has several spellings. In a HOOT file, an integer is never a float."""
        is_float = isinstance(value, Literal) and value.datatype is DOUBLE
        return is_float or (isinstance(value, int) and not self._abox and abs(value) <= _LARGEST_EXACT)

    def _name(self, node: Psi) -> str:
        """The node's term in the query: a constant if the node is one and no column needs it, else a variable."""
        if node not in self._names:
            asked = [self._columns[tag.text] for tag in node.tagged("?")]
            value = node.sort.value
            objects = [self._terms.naming.object(tag) for tag in node.tagged("#") if value is None]
            fixed = [*map(self._constant, objects), *(tag.text for tag in node.tagged("%"))]
            if value is not None and not self._is_by_value(value) and not asked and node not in self._terms.roots:
                fixed.insert(0, self._constant(value))
            if asked:
                name = asked[0]
            elif fixed:
                name = fixed[0]
            else:
                name = next(self._variables)
            self._names[node] = name
            if fixed:
                self._bound.add(node)
                if asked:
                    self._bindings.append(f"BIND({fixed[0]} AS {name})")
                self._filters += [f"FILTER(sameTerm({name}, {other}))" for other in fixed[1:]]
            self._copies += [f"BIND({name} AS {other})" for other in asked[1:]]
        return self._names[node]

    def _add(self, pattern: str, *nodes: Psi) -> None:
        """Adds a pattern, which binds these nodes."""
        self._patterns.append(pattern)
        self._bound.update(nodes)

    def _translate(self, node: Psi) -> None:
        """Adds the patterns and filters for one node, and queues the nodes that it leads to."""
        bounds = self._terms.tbox.taxonomy.bounds(node.sort) if self._abox else []
        known = reduce(Sort.__and__, (Sort(self._terms.tbox.taxonomy.codes[iri]) for iri in bounds), TOP)
        name = self._name(node)
        for iri in bounds:
            self._add(f"{self._typed(name, iri)} .", node)
        for sort in (part for each in node.written for part in required(each)):
            if not (self._abox and self._implies(known, sort)):
                self._require(node, sort)
        if node.members is not None:
            self._require_members(node, node.members)
        for feature, value in node.features.items():
            way = f"{name} {self._constant(feature)}"
            if self._abox and self._is_implied(value, self._terms.tbox.range(feature, known)):
                if not self._all_have(self._abox, node, known, feature):
                    self._add(f"{way} {next(self._variables)} .", node)
                continue
            self._reached.append(value)
            if node.labels[feature].text.isdigit() and DBG.entry in self._schema.predicates:
                entry, key = next(self._variables), int(node.labels[feature].text) - 1
                listed = f"{name} dbg:entry {entry} . {entry} dbg:key {key} ; dbg:value {self._name(value)}"
                self._add(f"{{ {way} {self._name(value)} }} UNION {{ {listed} }}", node, value)
            elif of_containers := self._or_else(node, feature):
                name, end, any_value = self._name(node), self._name(value), next(self._variables)
                lacks_it = f"FILTER(!sameTerm({name}, smol:null)) FILTER NOT EXISTS {{ {way} {any_value} }}"
                other = f"{name} {self._constant(of_containers)} {end} {lacks_it}"
                self._add(f"{{ {way} {end} }} UNION {{ {other} }}", node, value)
            elif feature in self._fields or not (value.sort.is_set or self._names_sets(value)):
                self._add(f"{way} {self._name(value)} .", node, value)
            else:
                self._spread(node, value, way)

    def _or_else(self, node: Psi, feature: Iri) -> Iri | None:
        """The property of containers for which a field such as `member` also stands, if the node may be a container."""
        is_reached = node not in self._terms.roots or node.tagged("#%")
        classes = [cls for each in node.written for sort in required(each) for cls in self._classes(sort)]
        if not is_reached or feature in self._vocabulary.properties_of(classes):
            return None
        return shadowed(node.labels[feature].text, feature, self._vocabulary)

    def _spread(self, holder: Psi, node: Psi, way: str) -> None:
        """Translates a set that is no object, but all the values of a property. A tag on it stands for each value."""
        if node.tagged("#%"):
            other = f"{self._name(node)} rdfs:member"
        else:
            other = self._elements.setdefault(node, way)
            self._bound.add(node)
            if node.members is None or node.tagged("?"):
                self._add(f"{way} {self._name(node)} .", holder)
        if other != way:
            each = next(self._variables)
            for one, two in ((way, other), (other, way)):
                self._filters.append(f"FILTER NOT EXISTS {{ {one} {each} FILTER NOT EXISTS {{ {two} {each} }} }}")
        if node.members and other == way:
            self._bound.add(holder)
        elif holder not in self._bound:
            self._add(self._any_object(holder), holder)

    @staticmethod
    def _names_sets(node: Psi) -> bool:
        """Whether `setOf` stands anywhere in the node's written sorts."""
        sorts = list(node.written)
        for sort in sorts:
            if isinstance(sort, Compound):
                if sort.operator == "setOf":
                    return True
                sorts += sort.parts
        return False

    def _implies(self, known: Sort, sort: Expression) -> bool:
        tbox, naming = self._terms.tbox, self._terms.naming
        return tbox.is_exact(sort, naming) and known <= tbox.sort(sort, naming)

    def _is_implied(self, value: Psi, declared: Sort) -> bool:
        """Whether any value that the feature can have would do."""
        is_leaf = not value.tags and not value.features and value.members is None and self._arrivals[value] == 1
        return is_leaf and all(self._implies(declared, sort) for sort in value.written)

    @staticmethod
    def _all_have(abox: ABox, node: Psi, known: Sort, feature: Iri) -> bool:
        """Whether every object of the known sort has the feature. A declaration does not promise that."""
        members = (each for each in abox.terms.nodes if each.sort <= known)
        return known != TOP and all(
            feature in each.features and each.features[feature].members != [] for each in members
        )

    def _any_object(self, node: Psi) -> str:
        name = self._name(node)
        if node.sort.is_set and not self._schema.classes:
            return f"{name} a rdfs:Container ."
        if self._abox or self._schema.classes:
            return f"{name} a {self._constant(OWL.NamedIndividual if self._abox else SMOL.Object)} ."
        return f"{name} {next(self._variables)} {next(self._variables)} ."

    def _typed(self, name: str, cls: Iri) -> str:
        return f"{name} {'a/rdfs:subClassOf*' if cls in self._superclasses else 'a'} {self._constant(cls)}"

    def _classes(self, sort: Expression) -> list[Iri]:
        """The classes of which the sort is the union, or none if it is no such union."""
        parts = sort.parts if isinstance(sort, Compound) and sort.operator == "|" else (sort,)
        found = [self._terms.naming.iri(part, Role.CLASS) for part in parts if isinstance(part, Name)]
        return found if len(found) == len(parts) and not any(iri in XSD for iri in found) else []

    def _require(self, node: Psi, sort: Expression) -> None:
        """Adds the pattern or the filter by which the node is of the sort."""
        name, elements = self._name(node), self._elements.get(node)
        patterns = [self._typed(name, cls) for cls in self._classes(sort)]
        if len(patterns) > 1:
            self._add(" UNION ".join(f"{{ {each} }}" for each in patterns), node)
        elif patterns:
            self._add(f"{patterns[0]} .", node)
        elif not (isinstance(sort, Value) and name == self._constant(sort.node)):
            test = self._test(name, sort, elements)
            if test != "true":
                self._filters.append(f"FILTER({test})")

    def _container(self, name: str) -> tuple[str, str]:
        """The test for a node that holds elements, and the way to them."""
        # The links of a hidden list have no fields to follow.
        if DBG.size in self._schema.predicates or PROG.List in self._schema.hidden:
            return f"EXISTS {{ {name} dbg:size {next(self._variables)} }}", f"{name} rdfs:member"
        if any({PROG.content, PROG.next} <= {*info.fields} for info in self._schema.classes.values()):
            cell = f"{name} prog:content {next(self._variables)} ; prog:next {next(self._variables)}"
            test = f"(sameTerm({name}, {self._constant(NULL)}) || EXISTS {{ {cell} }})"
            return test, f"{name} prog:next*/prog:content"
        return f"EXISTS {{ {self._typed(name, RDFS.Container)} }}", f"{name} rdfs:member"

    def _require_members(self, node: Psi, members: Sequence[Psi]) -> None:
        test, elements = (None, self._elements[node]) if node in self._elements else self._container(self._name(node))
        for member in members:
            self._add(f"{elements} {self._name(member)} .", node, member)
        self._reached += members
        if not members:
            if test:
                self._filters.append(f"FILTER({test})")
            self._filters.append(f"FILTER NOT EXISTS {{ {elements} {next(self._variables)} }}")

    def _of_value(self, name: str, test: Callable[[str], str]) -> str:
        """A test for literals, which a valued object passes too if its value does. `test` writes it for a term."""
        if not has_valued_objects(self._schema):
            return test(name)
        value = next(self._variables)
        return f"({test(name)} || EXISTS {{ {name} rdf:value {value} FILTER({test(value)}) }})"

    def _test(self, name: str, sort: Expression, elements: str | None = None) -> str:
        """The filter expression for a sort. It is never an error, so that it can be negated."""
        match sort:
            case Name():
                cls = self._terms.naming.iri(sort, Role.CLASS)
                if cls in XSD:
                    return self._of_value(name, lambda x: f"(isLiteral({x}) && datatype({x}) = {self._constant(cls)})")
                return f"EXISTS {{ {self._typed(name, cls)} }}"
            case BuiltIn("@" | "⊥" as word):
                return "true" if word == "@" else "false"
            case BuiltIn("character") if self._abox:
                return f"(isLiteral({name}) && datatype({name}) = dbg:character)"
            case BuiltIn(word):
                return self._of_value(name, lambda x: f"(isLiteral({x}) && {_TESTS[word].format(x)})")
            case Value(value) if self._is_by_value(value) and not self._abox:
                return self._of_value(name, lambda x: f"(isNumeric({x}) && {x} = {self._constant(value)})")
            case Value(Literal(datatype=datatype) as value) if datatype is DOUBLE:
                number, is_float = ntriples(value), _TESTS["float"].format
                return self._of_value(name, lambda x: f"(isNumeric({x}) && {is_float(x)} && {x} = {number})")
            case Value(value):
                constant = self._constant(value)
                return self._of_value(name, lambda x: f"sameTerm({x}, {constant})")
            case Compound("~", (part,)):
                return f"!({self._test(name, part, elements)})"
            case Compound("setOf", (part,)):
                is_set, way = ("", elements) if elements else self._container(name)
                each = next(self._variables)
                all_fit = f"NOT EXISTS {{ {way} {each} FILTER(!({self._test(each, part)})) }}"
                return f"({is_set} && {all_fit})" if is_set else all_fit
        assert isinstance(sort, Compound)
        operator = " && " if sort.operator == "&" else " || "
        return "(" + operator.join(self._test(name, part, elements) for part in sort.parts) + ")"
