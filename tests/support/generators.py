"""Seeded generators of programs, class expressions, shapes and queries over one small vocabulary."""

LINKS = ("left", "right")
VARIABLES = ("a", "b", "c", "d")
CLASSES = """
class Cell(left, right, key)
    pick(first) if first then return this.left; end return this.right; end
    link(other) old := this.left; this.left := other; this.key := this.key + 1; return old; end
    rule weight() if this.left = null then return this.key; end return this.key + this.left.key; end
end
class Twig extends Cell() end
class Knot(left, right, key)
    pick(first) return this; end
    link(other) this.right := other; return this.left; end
end
"""


def program_text(random, length=25):
    """Each variable always holds an object, so the program never fails. One statement a line."""

    def value():
        return random.choice([*VARIABLES, "null", f"{variable()}.{link()}"])

    def variable():
        return random.choice(VARIABLES)

    def link():
        return random.choice(LINKS)

    def new(arguments):
        return f"new {random.choice(['Cell', 'Cell', 'Twig', 'Knot'])}({arguments}, {random.randrange(4)})"

    def statement(depth=0):
        choices = [
            *[lambda: f"{variable()}.{link()} := {value()};"] * 5,
            *[lambda: f"{variable()}.key := {random.randrange(4)};"] * 2,
            lambda: f"{variable()} := {new(f'{value()}, {value()}')};",
            lambda: f"{variable()}.{link()} := {new(f'{value()}, null')};",
            lambda: f"{variable()}.{link()} := {variable()}.pick({random.choice(['True', 'False'])});",
            lambda: f"spare := {variable()}.link({value()});",
            lambda: f"spare := {variable()}.{link()};\nif spare <> null then\n{variable()} := spare;\nend",
        ]
        if not depth:
            choices.append(lambda: f"i := 0;\nwhile i < 2 do\n{statement(1)}\n{statement(1)}\ni := i + 1;\nend")
        return random.choice(choices)()

    start = [f"{name} := {new('null, null')};" for name in VARIABLES]
    return CLASSES + "main\n" + "\n".join([*start, *(statement() for _ in range(length))]) + "\nend\n"


def class_expression(random, depth=2, named=(), positive=False):
    """In Manchester syntax. With `positive`, only what OWL RL reads as we do: and, or, some and value."""

    def inner():
        return f"({class_expression(random, depth - 1, named, positive)})"

    link = random.choice(LINKS)
    choices = [
        lambda: random.choice(["Cell", "Twig", "Knot", *named, *named]),
        lambda: f"{link} value null",
        lambda: f"key value {random.randrange(4)}",
    ]
    if depth:
        choices += [
            lambda: f"{inner()} and {inner()}",
            lambda: f"{inner()} or {inner()}",
            lambda: f"{link} some {inner()}",
        ] * 2
    if depth and not positive:
        choices += [
            lambda: f"not {inner()}",
            lambda: f"{link} only {inner()}",
            lambda: f"inverse {link} some {inner()}",
            lambda: f"inverse {link} {random.choice(['min', 'max', 'exactly'])} {random.randrange(3)} {inner()}",
            lambda: f"{link} Self",
            lambda: f"{random.choice(['key', 'weight'])} some integer[> {random.randrange(4)}]",
        ]
    return random.choice(choices)()


NAMED = ("A", "B", "C")


def positive_ontology(random):
    """Three classes that may refer to each other and to themselves."""
    return "".join(f"Class: {name} EquivalentTo: {class_expression(random, 2, NAMED, True)}\n" for name in NAMED)


RICH_ONTOLOGY = """
:child a owl:ObjectProperty . :left rdfs:subPropertyOf :child . :right rdfs:subPropertyOf :child .
:below a owl:TransitiveProperty . :child rdfs:subPropertyOf :below .
:above owl:inverseOf :below .
:leftKey owl:propertyChainAxiom ( :left :key ) .
:Ending owl:equivalentClass [ owl:unionOf (
    [ owl:onProperty :left ; owl:hasValue smol:null ] [ owl:onProperty :left ; owl:someValuesFrom :Ending ] ) ] .
:Sound owl:equivalentClass [ owl:intersectionOf ( :Cell [ owl:onProperty :child ; owl:allValuesFrom :Sound ] ) ] .
:Odd owl:equivalentClass [ owl:onProperty :key ; owl:someValuesFrom [ owl:oneOf ( 1 3 ) ] ] .
"""


def shacl_path(random):
    link, other = (f":{random.choice(LINKS)}" for _ in range(2))
    return random.choice(
        [
            *[link] * 3,
            f"( {link} {other} )",
            f"[ sh:inversePath {link} ]",
            "[ sh:alternativePath ( :left :right ) ]",
            f"[ sh:{random.choice(['zeroOrMore', 'oneOrMore', 'zeroOrOne'])}Path {link} ]",
        ]
    )


def shape_body(random, depth=2, named=()):
    """The constraints of a node shape."""

    def shape():
        return (
            random.choice(named) if named and random.random() < 0.5 else f"[ {shape_body(random, depth - 1, named)} ]"
        )

    def on(path, constraint):
        return f"sh:property [ sh:path {path} ; {constraint} ]"

    path, link, number = shacl_path(random), f":{random.choice(LINKS)}", random.randrange(4)
    choices = [
        lambda: f"sh:class :{random.choice(['Cell', 'Twig', 'Knot', 'Odd'])}",
        lambda: on(path, f"sh:class :{random.choice(['Cell', 'Knot', 'Odd'])}"),
        lambda: on(path, f"sh:{random.choice(['min', 'max'])}Count {number}"),
        lambda: on(path, "sh:hasValue smol:null"),
        lambda: on(":key", f"sh:{random.choice(['min', 'max'])}{random.choice(['In', 'Ex'])}clusive {number}"),
        lambda: on(":key", f"sh:in ( 0 {number} )"),
        lambda: on(f"( {link} :key )", f"sh:{random.choice(['lessThan', 'lessThanOrEquals'])} :key"),
        lambda: on(":left", f"sh:{random.choice(['equals', 'disjoint'])} :right"),
    ]
    if depth:
        choices += [
            lambda: on(path, f"sh:node {shape()}"),
            lambda: on(link, f"sh:or ( [ sh:hasValue smol:null ] {shape()} )"),
            lambda: f"sh:{random.choice(['and', 'or'])} ( {shape()} {shape()} )",
            lambda: on(path, f"sh:qualifiedValueShape {shape()} ; sh:qualifiedMinCount 1"),
        ] * 2
    if depth and not named:
        choices += [lambda: f"sh:not {shape()}", lambda: f"sh:xone ( {shape()} {shape()} )"] * 2
    return random.choice(choices)()


def shapes_text(random, recursive=False):
    names = (":S1", ":S2")
    targets = ["sh:targetClass :Cell", "sh:targetClass :Knot", "sh:targetSubjectsOf :key", "sh:targetClass :Odd"]
    bodies = [[shape_body(random, 2, names if recursive else ()) for _ in range(2)] for _ in names]
    return "".join(
        f"{name} {random.choice(targets)} ; {' ; '.join(body)} .\n" for name, body in zip(names, bodies, strict=True)
    )


def query_text(random):
    one, other = (f":{random.choice(LINKS)}" for _ in range(2))
    cls = f":{random.choice(['Cell', 'Twig', 'Knot', 'Odd', 'Ending', 'Sound'])}"
    number = random.randrange(4)
    return random.choice(
        [
            f"SELECT ?x {{ ?x a {cls} }}",
            f"SELECT ?x ?y {{ ?x {one} ?y . ?y a {cls} }}",
            f"SELECT ?x ?k {{ ?x {one}/:key ?k FILTER(?k >= {number}) }}",
            f"SELECT ?x {{ ?x a {cls} FILTER NOT EXISTS {{ ?y {one} ?x }} }}",
            f"SELECT ?x ?y {{ ?x a :Cell OPTIONAL {{ ?x {one} ?y . ?y {other} ?x }} }}",
            f"SELECT DISTINCT ?x ?y {{ ?x a {cls} . ?x {one}* ?y }}",
            f"SELECT DISTINCT ?x {{ ?x ({one}|{other})+ ?x }}",
            f"SELECT ?y (COUNT(?x) AS ?n) {{ ?x :child ?y }} GROUP BY ?y HAVING (COUNT(?x) > {number % 2})",
            f"SELECT ?x {{ {{ ?x :leftKey {number} }} UNION {{ ?x :above ?x }} }}",
            f"SELECT ?x ?w {{ ?x :weight ?w MINUS {{ ?x a {cls} }} }}",
            f"SELECT ?x ?c {{ ?x :Twig_key {number} ; a ?c }}",
            f"SELECT ?x ?f {{ ?f local:{random.choice(VARIABLES)} ?x . ?x {one} smol:null }}",
            f"SELECT ?x {{ ?f smol:runsMethod :link ; smol:runsOnObject ?x . ?x a {cls} }}",
            f"ASK {{ ?x {one} ?x }}",
            f"SELECT ?x {{ ?x :child ?y . ?y a {cls} ; :weight ?w FILTER(?w > {number}) }}",
            f"SELECT ?k {{ ?x :above ?y . ?y {one} ?z . ?z :key ?k }}",
        ]
    )
