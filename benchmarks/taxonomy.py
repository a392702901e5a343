"""The whole command on a HOOT taxonomy of 10,000 sorts, beside the same question to the same triples in Turtle."""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SORTS, OBJECTS = 10_000, 1_000
HOOT = "?X : s1(weight => ?W)"
SPARQL = "SELECT ?X ?W { ?X a :s1 ; :weight ?W }"


def declarations():
    """Every tenth sort has a second parent."""
    chance = random.Random(1)
    for sort in range(1, SORTS):
        parents = {(sort - 1) // 4, *[chance.randrange(sort)] * (sort % 10 == 0)}
        yield f"s{sort} is-a {', '.join(f's{parent}' for parent in sorted(parents))}.\n"
    yield "weight : s0 -> integer.\n"


def objects():
    chance = random.Random(2)
    return (f"#o{number} : s{chance.randrange(SORTS)}(weight => {number}).\n" for number in range(OBJECTS))


def command(folder, *arguments):
    """The least of three times, and the last line that it printed."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "semdbg", *arguments], cwd=folder, capture_output=True, text=True, check=True
        )
        times.append(time.perf_counter() - start)
    return min(times), done.stdout.splitlines()[-1]


def table():
    with tempfile.TemporaryDirectory() as folder:
        sorts, things = "".join(declarations()), "".join(objects())
        for name, text in {"sorts": sorts, "objects": things, "all": f"{sorts}{things}{HOOT}."}.items():
            Path(folder, f"{name}.hoot").write_text(text)
        for name in ("sorts", "objects"):
            dump = [sys.executable, "-m", "semdbg", "dump", f"{name}.hoot"]
            Path(folder, f"{name}.ttl").write_bytes(subprocess.check_output(dump, cwd=folder))
        peer, expected = command(folder, "query", "objects.ttl", "-o", "sorts.ttl", SPARQL)
        ways = {
            "`run`": ("run", "all.hoot"),
            "`query` with `-o sorts.hoot`": ("query", "objects.ttl", "-o", "sorts.hoot", f"hoot: {HOOT}"),
        }
        yield f"| {SORTS:,} sorts, {OBJECTS:,} objects | HOOT | SPARQL on Turtle | HOOT ÷ SPARQL |"
        yield "|---|--:|--:|--:|"
        for name, arguments in ways.items():
            ours, found = command(folder, *arguments)
            if found.split()[0] != expected.split()[0]:
                raise SystemExit(f"the answers differ: {found}, {expected}")
            yield f"| {name} | {ours:.2f} s | {peer:.2f} s | {ours / peer:.1f} |"


if __name__ == "__main__":
    print(*table(), sep="\n")
