"""The heaps, and what is asked of them. The shapes need no ontology, so that every validator does the same work."""

from dataclasses import dataclass

from benchmarks.work import tree_program
from semdbg_knowledge.rdf.namespaces import PREDECLARED

PREFIXES = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in PREDECLARED.items())


@dataclass(frozen=True)
class Work:
    """`members` is a query, written by hand, for the class `Asked`. The two `edits` undo each other."""

    name: str
    program: str
    ontology: str
    members: str
    shapes: str
    one_field: str
    edits: tuple[str, str]


def _is(field, value):
    return f"[ a owl:Restriction ; owl:onProperty :{field} ; owl:hasValue {value} ]"


def _some(field, cls):
    return f"[ a owl:Restriction ; owl:onProperty :{field} ; owl:someValuesFrom :{cls} ]"


def _defined(joint, *parts):
    return f":Asked a owl:Class ; owl:equivalentClass [ a owl:Class ; owl:{joint}Of ( {' '.join(parts)} ) ] ."


def _with(**fields):
    demands = (
        f"sh:property [ sh:path :{field} ; {f'sh:class :{cls}' if cls else 'sh:hasValue smol:null'} ]"
        for field, cls in fields.items()
    )
    return f"[ {' ; '.join(demands)} ]"


def tree(keys):
    null = "smol:null"
    two_node = _some("childL", "Node"), _some("childM", "Node"), _some("dataL", "Pair")
    shapes = f"""
        :KindShape a sh:NodeShape ; sh:targetClass :Node ; sh:property [ sh:path :dataL ; sh:class :Pair ] ;
            sh:or ( {_with(childL=None, childM=None, childR=None)}
                    {_with(childL="Node", childM="Node", childR=None, dataR=None)}
                    {_with(childL="Node", childM="Node", childR="Node", dataR="Pair")} ) .
        :ParentShape a sh:NodeShape ; sh:targetClass :Node ;
            sh:or ( [ sh:path :parent ; sh:hasValue smol:null ]
                    [ sh:path [ sh:inversePath :childL ] ; sh:equals :parent ]
                    [ sh:path [ sh:inversePath :childM ] ; sh:equals :parent ]
                    [ sh:path [ sh:inversePath :childR ] ; sh:equals :parent ] ) .
        :PairShape a sh:NodeShape ; sh:targetClass :Pair ;
            sh:property [ sh:path :key ; sh:datatype xsd:integer ; sh:minInclusive 0 ] ."""
    find = "n := t.root; while n.childL.childL <> null do n := n.childL; end kept := n.childM;"
    return Work(
        f"tree, {keys:,} keys",
        tree_program(keys, after=f"{find} breakpoint;"),
        _defined("intersection", *two_node, _is("childR", null), _is("dataR", null)),
        "SELECT ?n { ?n :childL [ a :Node ] ; :childM [ a :Node ] ; :dataL [ a :Pair ] ; :childR smol:null ; "
        ":dataR smol:null }",
        shapes,
        "SELECT ?n { ?n :parent smol:null }",
        ("n.childM := null", "n.childM := kept"),
    )


def chain(length):
    """The class is recursive."""
    return Work(
        f"list, {length:,} links",
        f"""class Link(next, key) end
        main n := null; i := 0; while i < {length} do n := new Link(n, i); i := i + 1; end
            kept := n.next; breakpoint; end""",
        _defined("union", _is("next", "smol:null"), _some("next", "Asked")),
        "SELECT ?n { ?n :next+ smol:null }",
        """:LinkShape a sh:NodeShape ; sh:targetClass :Link ;
            sh:property [ sh:path [ sh:inversePath :next ] ; sh:maxCount 1 ] ,
                        [ sh:path ( :next :key ) ; sh:lessThan :key ] .""",
        "SELECT ?n { ?n :next smol:null }",
        ("n.next := n", "n.next := kept"),
    )


def dense(vertices):
    """An edge from every vertex to every vertex."""
    return Work(
        f"dense graph, {vertices**2:,} edges",
        f"""class Vertex(next, key) end class Edge(source, target, weight) end
        main first := null; i := 0; while i < {vertices} do first := new Vertex(first, i); i := i + 1; end
            a := first;
            while a <> null do
                b := first;
                while b <> null do n := new Edge(a, b, (a.key * b.key + a.key) % 101); b := b.next; end
                a := a.next;
            end
            breakpoint;
        end""",
        ":out owl:inverseOf :source . "
        + _defined("intersection", ":Vertex", _some("out", "Heavy"))
        + f" :Heavy a owl:Class ; owl:equivalentClass {_is('weight', 100)} .",
        "SELECT DISTINCT ?n { ?e :weight 100 ; :source ?n . ?n a :Vertex }",
        f""":EdgeShape a sh:NodeShape ; sh:targetClass :Edge ;
            sh:property [ sh:path :source ; sh:class :Vertex ] , [ sh:path :weight ; sh:maxInclusive 99 ] .
        :VertexShape a sh:NodeShape ; sh:targetClass :Vertex ;
            sh:property [ sh:path [ sh:inversePath :source ] ; sh:minCount {vertices} ] .""",
        "SELECT ?n { ?n :weight 100 }",
        ("n.weight := 100", "n.weight := 0"),
    )
