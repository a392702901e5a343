"""One question in each notation, beside its twin in SPARQL."""

import statistics

from benchmarks.work import session_for, timed, tree_program
from semdbg_knowledge.source.places import Source

WATCHES = {
    "SPARQL": "SELECT ?n ?c { ?n a :Node ; :childL ?c . ?c a :Node ; :parent ?n }",
    "HOOT": "hoot: ?N : Node(childL => ?C : Node(parent => ?N))",
    "OML": "oml: $n a Node AND $n childL $c AND $c a Node AND $c parent $n",
    "O²LDM": "ldm: let N: Node; C: Node in list N, C such that N.childL = C, C.parent = N",
    "Concepts": "concept: concept left (n = a, c = b) from Node a, Node b where b = a.childL and b.parent = a",
}
KEYS = 5200


def first_answer(evaluator, text):
    evaluator.graph = evaluator.new_graph()
    taken, rows = timed(lambda: evaluator.ask(evaluator.parse(Source(text))).table.rows)
    return taken, frozenset(map(frozenset, rows))


def table():
    session = session_for(tree_program(KEYS))
    session.control.resume()
    evaluator = session.evaluator
    yield f"| On {len(list(evaluator.state.individuals())):,} objects | First answer | ÷ SPARQL |"
    yield "|---|--:|--:|"
    runs = [{name: first_answer(evaluator, text) for name, text in WATCHES.items()} for _ in range(8)][1:]
    if len({rows for run in runs for _, rows in run.values()}) != 1:
        raise SystemExit("the answers differ")
    times = {name: statistics.median(run[name][0] for run in runs) for name in WATCHES}
    for name, taken in times.items():
        yield f"| {name} | {taken * 1000:.0f} ms | {taken / times['SPARQL']:.2f} |"


if __name__ == "__main__":
    print(*table(), sep="\n")
