"""`origin` states the present value, and names the line that made it or says that it does not know.

Each program marks the line that makes the value of `x` with `# x`. Nearly all values are equal, to invite a mix-up.
"""

import random
import re
import sys
from contextlib import closing

import pytest

from semdbg_knowledge.watches import diagnosis
from tests.support.programs import Opened

CONTAINERS = """import collections, dataclasses, heapq
@dataclasses.dataclass
class Point:
    x: int
    y: int = 3
def pair():
    first = 3
    second = 3  # unpacked
    return first, second
def main():
    a = 3  # first, keyed, starred, positional, walrus, either, popped_left, spread
    b = 3  # pick, second, got, popped, nested, last, field, assigned, looped, otherwise, entry, rotated
    m = {"a": a, "b": b}
    pick, keyed = m["b"], m["a"]
    got = m.get("b")
    xs = [a, b]
    first, second = xs
    starred, *rest, last = xs
    rows = [[a, 0], [1, b]]
    nested = rows[1][1]
    stack = []
    stack.append(a)
    stack.append(b)
    popped = stack.pop()
    queue = collections.deque()
    queue.append(a)
    queue.append(b)
    popped_left = queue.popleft()
    queue.append(a)
    queue.append(queue.popleft())
    rotated = queue[1]
    _, unpacked = pair()
    p = Point(a, b)
    positional, field = p.x, p.y
    default = Point(a).y
    ys = [0, 0]
    ys[0], ys[1] = a, b
    assigned = ys[1]
    for _, looped in [(a, b)]: pass
    for _, entry in {"k": b}.items(): pass
    if (walrus := a): pass
    either = a or b
    otherwise = None or b
    spread = [*[a], 4][0]
    chosen = a if len(xs) > 5 else b
    largest = max(a, b)
    for twin in xs: pass
    five = 5  # moved, comprehended, copied, smallest, merged, sliced
    zs = [five, 9]
    zs.reverse()
    moved = zs[1]
    n = 5
    ws = [n for n in zs]
    comprehended = ws[1]
    ordered = sorted(zs)
    copied = ordered[0]
    part = zs[1:]
    sliced = part[0]
    both = {**{"k": five}, "j": 0}
    merged = both["k"]
    heap = [7, 8]
    heapq.heappush(heap, five)
    smallest = heapq.heappop(heap)
    ones = [0, 1]
    position = ones.index(1)  # position
    for counted, _ in enumerate(ones): pass  # counted
    size = len(ones)  # size
    tally = collections.Counter([a, a, a])
    count = tally[3]
    old = 3
    old = a; again = old
    breakpoint()
main()
"""
CALLS = """import functools, queue
def deco(f):
    @functools.wraps(f)
    def wrapper(*a, **k): return f(*a, **k)
    return wrapper
@deco
def ident(x): return x
def second(x, y=3): return y
class Box:
    def __init__(s, low, high):
        s.low, s._high = low, high
    @property
    def high(self): return self._high
    @high.setter
    def high(self, value): self._high = value
    def pick(self, x, y): return y
    @staticmethod
    def static(x, y): return x
    def __add__(self, other): return self.low
def set_global(value):
    global shared
    shared = value
def main():
    a = 3  # decorated, by_keyword, low, static
    b = 3  # positional, named, aliased, high, method, spread, from_global
    c = 4  # set_later
    decorated = ident(a)
    by_keyword = ident(x=a)
    positional = second(a, b)
    named = second(y=b, x=a)
    default = second(a)
    alias = second
    aliased = alias(a, b)
    aliased_default = alias(a)
    both = (a, b)
    spread = second(*both)
    box = Box(a, b)
    low, high = box.low, box.high
    method = box.pick(a, b)
    static = Box.static(a, b)
    added = box + box
    box.high = c
    set_later = box.high
    set_global(b)
    from_global = shared
    branch = second(0, a) if c > 9 else second(0, b)
    hand_on = lambda v: v
    from_lambda = hand_on(a)
    waiting = queue.SimpleQueue()
    waiting.put(a)
    from_library = waiting.get()
    breakpoint()
main()
"""
CLOSURES = """import threading
def counter(start):
    def read(): return start
    def write(value):
        nonlocal start
        start = value
    return read, write
def numbers(first):
    kept = 7  # later, kept_over
    yield first
    yield kept
def delegate(first):
    yield from numbers(first)
def echo():
    got = yield 0
    yield got
def main():
    n = 555
    def inner():
        nonlocal n
        n = 666  # n, after
    inner()
    after = n
    a = 3  # captured, yielded, delegated
    b = 4  # written
    read, write = counter(a)
    captured = read()
    write(b)
    written = read()
    c = 8
    d = 8
    one, _ = counter(c)
    other, _ = counter(d)
    confused = other()
    generator = numbers(a)
    yielded = next(generator)
    kept_over = next(generator)
    for later in numbers(0): pass
    outer = delegate(a)
    delegated = next(outer)
    listener = echo()
    next(listener)
    sent = listener.send(a)
    threaded = 0
    def work():
        nonlocal threaded
        threaded = 3  # threaded
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    breakpoint()
main()
"""
TASKS = """import asyncio
class Order: pass
async def fetch():
    found = 3  # awaited
    await asyncio.sleep(0)
    return found
async def other():
    for _ in range(9):
        await asyncio.sleep(0)
async def pay(order, price):
    before = 3  # before
    awaited = await fetch()
    status = "paid"  # status
    breakpoint()
async def main():
    price = 3  # price
    await asyncio.gather(pay(order, price), other())
order = Order()  # order
asyncio.run(main())
"""
PROGRAMS = {
    "containers": (CONTAINERS, "default chosen largest twin again count"),
    "calls": (CALLS, "default aliased_default added branch from_lambda from_library"),
    "closures": (CLOSURES, "confused sent"),
    "tasks": (TASKS, ""),
}


def opened(folder, text):
    (path := folder / "p.py").write_text(text)
    return Opened(path)


def made_at(program, name):
    """The line that has made a variable's value, or None if that is unknown."""
    first, *_, last = program.session.origin(name).splitlines()
    present = dict(program.runtime.variables(program.runtime.depth))[name]
    assert first == f"{name} is {program.evaluator.display.short(present)}, which was"
    if "the log does not say" in last:
        return None
    return int(re.match(r".*p\.py:(\d+) +made", last)[1])


def marked(text):
    lines = enumerate(text.splitlines(), 1)
    return {name: number for number, line in lines if "  # " in line for name in line.split("  # ")[1].split(", ")}


@pytest.mark.parametrize("kind", PROGRAMS)
def test_the_origin_is_the_right_line_or_unknown(tmp_path, kind):
    text, unknown = PROGRAMS[kind]
    expected = marked(text) | dict.fromkeys(unknown.split())
    program = opened(tmp_path, text).run()
    with closing(program.runtime):
        assert {name: made_at(program, name) for name in expected} == expected


@pytest.mark.parametrize("kind", ["closures", "tasks"])
def test_short_traces_give_no_other_line(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(diagnosis, "_BEFORE", 3)
    text = PROGRAMS[kind][0]
    program = opened(tmp_path, text)
    with closing(program.runtime):
        while not program.runtime.breaks_here():  # each step ends a chunk of the log
            program.control.goto(program.runtime.step + 1)
        found = {name: made_at(program, name) for name in marked(text)}
    assert any(found.values())
    assert {name: line for name, line in found.items() if line not in (None, marked(text)[name])} == {}


def test_a_task_is_entered_once_where_the_program_stops_at_each_write(tmp_path):
    text = TASKS.replace("breakpoint()", "order.state = status").replace(", other()", "")
    program = opened(tmp_path, text)
    with closing(program.runtime):
        watches = program.session.watches('owl: state value "paid"')
        program.control.breakpoints.append(program.session.break_when(watches))
        program.run()
        assert {name: made_at(program, name) for name in marked(text)} == marked(text)


HEAD = """import functools
class Box:
    def put(self, ignored, value): self.f = value
    @property
    def got(self): return self.f
def deco(f): return functools.wraps(f)(lambda *a, **k: f(*a, **k))
def second(x, y): return y
def swapped(x, y): return y, x
def both(x, y):
    yield x
    yield y
def closure(x):
    def inner(): return x
    return inner
decorated = deco(second)
"""
PLACES = ["a", "b", "c", "o.f", "p.f", "xs[0]", "xs[-1]", "d['k']", "d['j']"]
STATEMENTS = """{p} = {n}
{p} = {n}
{p} = {q}
{p} = {q}; {r} = {s}
{v}, {w} = {p}, {q}
{v}, {w} = swapped({p}, {q})
{v}, {w} = both({p}, {q})
{p} = second({q}, {r})
{p} = second(y={q}, x={r})
{p} = second(*xs[:2])
{p} = second({q}, second({r}, {s}))
{p} = decorated({q}, {r})
{p} = closure({q})()
{p} = {q} if len(xs) > 2 else {r}
{p} = {q} and {r}
{p} = ({v} := {q})
{p} = o.got
{p} = d.get('k', {q})
{p} = [{q}, {r}][1]
{p} = [{v} for {v} in xs][0]
o.put({p}, {q})
o, p = p, o
xs = [{p}, {q}]
xs = [{v} for {v} in xs]
xs = xs + [{p}]
xs.append({p})
xs.insert(0, {p})
xs.append({p}); {v} = xs.pop(0)
d = {{'j': {p}, 'k': {q}}}
d = dict(k={p}, j={q})
for {v} in xs: pass
if len(xs) > 2: {p} = {q}""".splitlines()


def random_program(seed):
    """A program in which `@` stands for each new number. Its path does not depend on these."""
    rng = random.Random(seed)
    lines = [
        "a = @",
        "b = @",
        "c = @",
        "o, p = Box(), Box()",
        "o.f = @",
        "p.f = @",
        "xs = [a, b]",
        "d = dict(k=a, j=c)",
    ]
    for _ in range(14):
        names = dict(zip("pqrs", rng.sample(PLACES, 4), strict=True)) | dict(
            zip("vw", rng.sample("abc", 2), strict=True)
        )
        lines.append(rng.choice(STATEMENTS).format(n="@", **names))
    lines += [f"seen{at} = {place}" for at, place in enumerate(PLACES)] + ["breakpoint()"]
    if seed % 2:
        lines = ["def main():", *(f"    {line}" for line in lines), "main()"]
    return HEAD + "\n".join(lines)


@pytest.mark.parametrize("seed", range(8))
def test_equal_values_never_lead_to_another_line(tmp_path, seed):
    """Plain Python gives the right lines, by running the program with each line's number for its value."""
    text, right = random_program(seed), {}
    numbered = "\n".join(
        line.replace("@", str(at)) if "= @" in line else line for at, line in enumerate(text.splitlines(), 1)
    )
    exec(numbered, {"breakpoint": lambda: right.update(sys._getframe(1).f_locals)})
    program = opened(tmp_path, text.replace("= @", "= 3")).run()
    with closing(program.runtime):
        found = {name: made_at(program, name) for name in right if name.startswith("seen")}
    assert {name: line for name, line in found.items() if line not in (None, right[name])} == {}
    assert any(found.values())


def test_an_edited_variable_has_its_new_value_and_no_line(tmp_path):
    program = Opened.from_text(tmp_path, "main\n  x := 1;\n  breakpoint;\n  print(x);\nend\n").run()
    program.do("x := 2")
    assert program.session.origin("x") == "x is 2, which was\n  from where the log does not say"


def test_a_reason_shows_no_internal_name(tmp_path):
    text = """import enum
class Colour(enum.StrEnum):
    RED = "red"
class Car:
    def __init__(self):
        self.wheels = 4
class Garage:
    def park(self):
        self.cars, self.colour = [Colour.RED], Colour.RED
        self.colour = Car()
garage = Garage()
garage.park()
"""
    program = opened(tmp_path, text).run()
    with closing(program.runtime):
        report = program.session.blame("SELECT ?g { ?g :colour ?c FILTER NOT EXISTS { ?c rdf:value ?v } }")
    reasons = [each.reason for violation in report.violations for each in violation.diagnosis.suspects]
    assert reasons and all(each.isprintable() and "never gets" not in each for each in reasons)
