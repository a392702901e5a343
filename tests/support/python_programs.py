"""Random Python programs that write in every way there is, and a form of their states that can be compared."""

from random import Random

from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG
from semdbg_knowledge.states.copies.nodes import OBJECT, HeapNode

# Auditing this list once uses up what a run may spend on auditing each step, so from there on the barrier stands alone.
BALLAST = "ballast = [0] * 1_100_000\ndel ballast\n"
START = """
import bisect, collections, dataclasses, functools, heapq, operator
class Cell:
    late, pool = 0, []
    def __init__(self, key):
        self.key, self.next, self.items, self.table = key, None, [], {}
        self.numbers, self.heap, self.marks = [], [], set()
        self.queue, self.groups = collections.deque([1, 2], 4), collections.defaultdict(list)
    def link(self, other):
        old, self.next = self.next, other
        return old
    @property
    def twice(self):
        return self.key * 2
    @twice.setter
    def twice(self, value):
        self.__half = value
    def __enter__(self):
        return self.key + 1
    def __exit__(self, *failure):
        self.left = failure[0] is not None
        return True
class Slim:
    __slots__ = ("key", "next")
    def __init__(self, key, next=None):
        self.key = key
        self.next = next
@dataclasses.dataclass(frozen=True)
class Point:
    x: int
def walk(cell, limit):
    while cell and limit:
        limit -= 1
        cell.seen = yield cell
        cell = cell.next
def both(cell):
    yield from walk(cell, 2)
    yield from cell.numbers
def fail(cell, key):
    cell.key = key
    raise ValueError(key)
def packed(*values, **named):
    return [values, named]
def guarded(cell):
    try:
        return [cell.key]
    finally:
        cell.key += 1
shared = []
def main():
    global shared
    a, b, c = Cell(0), Cell(1), Cell(2)
    count, spare, slim = 0, None, Slim(0)
    def bump():
        nonlocal count
        count += 1
"""
# X and Y stand for cells, and N and M for small numbers.
STATEMENTS = r"""
X.next = Y | X = Y | X = Y.next or Y | X = Cell(N) | X.key = N | X.key = -1 | X.key += N | X.next = None
X.next = Y.link(X) | X.next, Y.next = Y, X | (X.next or X).key = N | (X.next or X).key -= 1 | X.twice = N
setattr(X, "late", Y) | vars(X)["late"] = N | X.__dict__.update(late=[N]) | X.__dict__.pop("late", 0)
object.__setattr__(X, "key", N) | X.late = 1; del X.late | X.key = N / 2 | X.key = N > 1 | X.next = Y.next = Cell(N)
X.items.append(Y) | X.items += [Cell(N)] | del X.items[:1] | X.items.reverse() | X.items[:1] = [Y, [N]]
X.items.clear()
X.items.insert(N - 1, (N, Y)) | X.items and X.items.pop(0) | X.items.extend([M] for _ in range(N)) | X.items *= N % 3
push = X.items.append; push(Slim(N, Y)); del push | list.append(X.items, {N: Y}) | X.items = X.items[1:] + [N]
list(map(X.items.append, range(N))) | functools.partial(X.items.insert, 0)(N) | X.items[::2] = X.items[::2][::-1]
X.items = [Slim(n) for n in range(N)] | Y in X.items and X.items.remove(Y) | X.items = list(Y.items)
if X.items: X.items[-1] = [N] | if X.items: X.items[0], X.items[-1] = X.items[-1], X.items[0]
bisect.insort(X.numbers, N) | X.numbers.sort(key=lambda n: abs(n)) | X.numbers and X.numbers.pop()
heapq.heappush(X.heap, N) | heapq.heappush(X.heap, M) | X.heap and heapq.heappop(X.heap) | heapq.heappushpop(X.heap, N)
X.heap += [N, M, 1, 0, 2]; heapq.heapify(X.heap) | X.heap and heapq.heapreplace(X.heap, N)
X.table[N] = Y | X.table[N, count % 2] = [M] | X.table.pop((N, count % 2), 0) | X.table[Point(N)] = M
X.table[N / 1] = M
X.table.pop(Point(N), 0) | X.table.setdefault(N, []) | X.table.update({N: Y}, k=M) | X.table |= {M: N} | X.table.clear()
X.table and X.table.popitem() | X.table["n"] = 0; X.table["n"] += N | operator.setitem(X.table, N, M)
X.table.pop(N, 0)
X.table["l", count % 2] = []; X.table["l", count % 2] += [N] | X.table[N] = 0; del X.table[N]
X.groups[N] | X.groups[N].append(Y) | X.groups[M] += [N] | X.groups.pop(N, 0)
X.groups[N] += [M] * N | X.box = collections.defaultdict(dict); X.box[N] |= dict.fromkeys(range(N))
X.box = collections.defaultdict(set); X.box[N] |= set(range(N)) | X.box = collections.defaultdict(dict); X.box[N][M] = Y
X.box = [*range(N)] * 1; X.box += [M] | X.box = X.items + [M]; X.box *= N | X.box = sorted(range(N))
X.box = X.table.copy(); X.box[N] = M | X.box = X.marks - {M}; X.box ^= {N} | X.box, *Y.box = range(N + 1)
X.box, (Y.next or Y).box = map(list, [range(N)] * 2) | for X.table[M] in map(list, [range(N)]): pass
spare, *X.table[M, 0] = range(N + 1) | for X.box in map(set, [range(N)]): pass | X.box, spare = map(sorted, ["ab", "c"])
X.marks.add(N) | X.marks.add((N, count % 2)) | X.marks.discard((N, count % 2)) | X.marks |= {N, M} | X.marks -= {N}
X.marks &= {N, M} | X.marks ^= {N} | X.marks.update([N, 7]) | X.marks.discard(N)
X.queue.append(Y) | X.queue.appendleft(N) | X.queue.rotate(N - 2) | X.queue and X.queue.popleft()
X.queue.extend([N, M])
X.queue.extendleft([N, M]) | X.queue.extend([N, N])
for X.key in range(N): pass | for X.table[N] in [M]: continue | with X as Y.key: pass | with X: fail(Y, N)
for spare in walk(X, 2): spare.key += 1 | spare = walk(X, 3); next(spare) | for spare in both(X): bump()
for spare in X.table.items(): bump() | spare = packed(X, [N], key=Y) | spare, *_ = guarded(X) | (spare := [X, Y])
try: fail(X, -N) ¶except ValueError as error: Y.key = len(error.args) | bump() | spare = None | spare = str(N).split()
slim = Slim(N, slim) | slim = slim.next or slim | slim.key = [N] | X.items.append(slim) | slim.next = None
Cell.late = N | Cell.pool.append(X) | Cell.pool = [Y] | spare = X.link | spare = functools.partial(fail, X)
X.box = collections.OrderedDict(a=N, b=Y, c=M); X.box.move_to_end("a"); X.box.move_to_end("c", last=False)
shared.append(X) | shared = [Y] | shared += [N] | globals()["shared"] = [N] | exec("X.key = N", {"X": X})
X.box = collections.UserList([N]); X.box.append(Y); X.box[0] = M | (lambda: X.items.append(N))()
"""
# Leaves dead containers of one size behind, so that the next statement's new ones get their addresses.
LITTER = (
    "shared.extend(map(list, [[9] * N] * 20)); shared.extend(map(dict.fromkeys, [range(9, 9 + N)] * 20)); "
    "shared.extend(map(set, [range(9, 9 + N)] * 20)); del shared[-60:]"
)
FORMS = [form.strip() for line in STATEMENTS.strip().split("\n") for form in line.split(" | ")]


def random_program(seed, length, has_litter=False):
    random, lines = Random(seed), []
    for _ in range(length):
        form = random.choice(FORMS)
        form = f"{LITTER}¶{form}" if has_litter else form
        names = dict(zip("XY", random.choices("abc", k=2), strict=True), N=random.randrange(4), M=random.randrange(4))
        for mark, name in names.items():
            form = (
                form.replace(mark, str(name))
                if mark != "N"
                else "None".join(part.replace("N", str(name)) for part in form.split("None"))
            )
        lines += [f"    {line}\n" for line in form.split("¶")]
    return BALLAST + START + "".join(lines) + "main()\n"


def canonical(runtime):
    """The state as text in which objects are numbered by where they are first met, and not by their age."""
    state, found, lines = runtime.state, {}, []
    scopes = [*state.instances(DBG.Module), *state.holders(DBG.method), *state.instances(DBG.ClassBody)]

    def name(node):
        if type(node) is not HeapNode or node.sort != OBJECT:
            return repr(node).rpartition("#")[2].rpartition("/")[2]
        if node not in found:
            found[node] = len(found)
            pending.append(node)
        return f"#{found[node]}"

    def content(node):
        facts = node.content
        shown = [f"{key.local}={name(facts.fields[key])}" for key in sorted(facts.fields, key=lambda key: key.text)]
        if facts.cls.container == "sequence":
            shown += map(name, facts.members)
        elif facts.cls.container == "mapping":
            shown += [f"{name(key)}:{name(value)}" for key, value in zip(facts.keys, facts.members, strict=True)]
        elif facts.cls.container:
            shown += map(name, sorted(facts.members, key=_order))
        shown += [f"default {key.local}={name(facts.defaults[key])}" for key in sorted(facts.defaults, key=repr)]
        shown += [f"holds {name(held)}" for held in sorted(facts.held.values(), key=_order)]
        return f"{facts.cls.label}({', '.join(shown)})"

    pending = scopes
    for node in pending:
        lines.append(content(node))
    # Whether a value that only an unfinished expression holds has been found depends on time. See `probe/strays.py`.
    pending = []
    for _, stray in state._heap.other_roots():
        name(stray)
    for node in pending:
        content(node)
    return lines + sorted(node.content.cls.label for node in state.individuals() if node not in found)


def _order(key):
    if type(key) is not HeapNode:
        return repr(key)
    own = [value for name, value in key.content.fields.items() if name in PROG or name in LOCAL]
    return repr([key.content.cls.label, own, list(key.content.members)])
