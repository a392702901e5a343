"""Random SPARQL queries over a small heap, and programs that rewire such a heap."""

from random import Random

VARIABLES = "abcd"
POINTERS = [":next", ":next", ":side"]
PATHS = """
    :next+ | :next* | :next? | ^:next | ^:side+ | :next/:side | :next/:next* | :side/:next+ | (:next|:side)
    (:next|:side)+ | (:next|:side)* | (:next/:side)+ | (:next/:side?)+ | (:next|^:next)+ | (:next/:side|:side)
""".replace("\n", " | ").split(" | ")
PATHS = [path.strip() for path in PATHS if path.strip()]
TESTS = """
    K < L | K >= L | K = L | K != 2 | K + L > 3 | K - L - 1 = 0 | K * 2 > L | K / 2 > 0.5 | K IN (0, 2) | K < 1.5
    !(K > 1) | X != Y | X = Y | X != smol:null | !BOUND(K) | BOUND(X) && K > 0 | K > 2 || X = Y | isIRI(X) | K
    ABS(K - L) = 1 | COALESCE(K, 9) > 2 | IF(K > 1, X, Y) = X | STRLEN(STR(K)) = 1 | sameTerm(X, Y) | !(X < Y)
    K NOT IN (1, L) | isNumeric(K) | K -1 > 0 | K > 1e0 | CONTAINS(STR(X), "1")
""".replace("\n", " | ").split(" | ")
TESTS = [test.strip() for test in TESTS if test.strip()]


class Queries:
    """Objects are ?a to ?d, and numbers ?k and ?l. Each triple after the first starts or ends at a known variable."""

    def __init__(self, seed):
        self.random = Random(seed)
        self._binds = 0

    def query(self):
        pick, known = self.random.choice, ["a"]
        where = f"{pick(['?a a :N .', '?f local:p ?a .', '?a :key ?k .', '?a :next ?b .'])} {self._elements(known, 2)}"
        shown = " ".join(f"?{name}" for name in dict.fromkeys([*self.random.sample(known, min(2, len(known))), "k"]))
        aggregate = pick(["COUNT(*)", "COUNT(DISTINCT ?b)", "SUM(?k)", "MIN(?k)", "MAX(?l)", "AVG(?k)", "COUNT(?c)"])
        return pick(
            [
                f"SELECT {shown} {{ {where} }}",
                f"SELECT {shown} {{ {where} }}",
                f"SELECT ?{pick(known)} {{ {where} }}",
                f"SELECT DISTINCT {shown} {{ {where} }}",
                f"SELECT * {{ {where} }}",
                f"ASK {{ {where} }}",
                f"SELECT ?a ({aggregate} AS ?n) {{ {where} }} GROUP BY ?a",
                f"SELECT ?a {{ {where} }} GROUP BY ?a HAVING({aggregate} > 1)",
                f"SELECT ({aggregate} AS ?n) {{ {where} }}",
            ]
        )

    def _elements(self, known, depth):
        return " ".join(self._element(known, depth) for _ in range(self.random.randint(1, 1 + depth)))

    def _inner(self, known, depth):
        own = list(known)
        anchor = f"?{self.random.choice(known)}"
        start = self.random.choice([f"{anchor} a :N .", f"{anchor} :side ?d .", f"?g local:q/:next* {anchor} ."])
        return f"{{ {start} {self._elements(own, depth - 1)} }}"

    def _element(self, known, depth):
        pick = self.random.choice
        old, new = pick(known), pick(VARIABLES)
        kind = pick(["pointer"] * 3 + ["path"] * 3 + ["key"] * 3 + ["filter"] * 2 + ["other"] * (4 if depth else 0))
        if kind in ("pointer", "path"):
            known.append(new)
            ends = self.random.sample([f"?{old}", pick([f"?{new}"] * 5 + ["smol:null"])], 2)
            if "smol:null" in ends:
                known.pop()
            return f"{ends[0]} {pick(POINTERS if kind == 'pointer' else PATHS)} {ends[1]} ."
        if kind == "key":
            return pick([f"?{old} :key ?k .", f"?{old} :key ?l .", f"?{old} :key 1 .", f"?{old} a :M ."])
        if kind == "filter":
            return f"FILTER({self._test(known)})"
        self._binds += 1
        return pick(
            [
                f"OPTIONAL {self._inner(known, depth)}",
                f"OPTIONAL {{ ?{old} :next/:key ?l FILTER({self._test(known)}) }}",
                f"MINUS {self._inner(known, depth)}",
                f"FILTER NOT EXISTS {self._inner(known, depth)}",
                f"FILTER EXISTS {self._inner(known, depth)}",
                f"FILTER(?k > 1 || NOT EXISTS {self._inner(known, depth)})",
                f"{self._inner(known, depth)} UNION {self._inner(known, depth)}",
                self._inner(known, depth),
                f"BIND({self._test(known)} AS ?v{self._binds})",
                f"?{old} :key ?k . VALUES ?k {{ 0 1 1 3 }}",
                f"VALUES ?p {{ :next :side }} ?{old} ?p ?{new if new != old else 'e'} .",
                f"?{old} :next ?e . ?e :next* ?{old} .",
                f"{{ SELECT ?{old} (COUNT(?z) AS ?v{self._binds}) {{ ?{old} {pick(PATHS[:1] + POINTERS)} ?z }} "
                f"GROUP BY ?{old} }}",
            ]
        )

    def _test(self, known):
        names = {"K": "?k", "L": "?l", "X": f"?{self.random.choice(known)}", "Y": f"?{self.random.choice(known)}"}
        words = self.random.choice(TESTS).replace("(", "( ").replace(")", " )").replace(",", " ,").split(" ")
        return " ".join(names.get(word, word) for word in words).replace("! (", "!(")


def rewiring_program(seed, length):
    """A SMOL program whose pointers go everywhere, cycles included."""
    random, names = Random(seed), "pqrst"
    lines = [f"{name} := new {random.choice('NM')}(null, null, {random.randrange(4)});" for name in names]
    for _ in range(length):
        x, y, z = random.choices(names, k=3)
        forms = [f"{x}.next := {y};"] * 4 + [f"{x}.side := {y};"] * 2 + [f"{x} := {y};", f"{x}.next := null;"]
        forms += [f"{x}.key := {random.choice('0123')};", f"{x}.key := {random.choice(['null', '1.5', '2'])};"]
        forms += [f"{x} := new N({y}, {random.choice([z, 'null'])}, {random.randrange(4)});"]
        lines.append(random.choice(forms))
    return "class N(next, side, key) end\nclass M extends N() end\nmain\n" + "\n".join(lines) + "\nend\n"
