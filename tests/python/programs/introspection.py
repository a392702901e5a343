"""Prints whatever a program can learn about itself. Recorded, it must print the same."""

import asyncio
import collections
import copy
import dataclasses
import functools
import gc
import heapq
import inspect
import logging
import pickle
import sys
import traceback
import warnings
import weakref

events = []


def note(value):
    events.append(value)
    return value


class Loud:
    """Tells of each special method that is called on it."""

    def __init__(self, name):
        vars(self)["name"] = name

    def __hash__(self):
        note(f"hash {self.name}")
        return 1

    def __eq__(self, other):
        return note(f"eq {self.name}") and self.name == other.name

    def __getattr__(self, name):
        note(f"get {name}")
        return 1

    def __setattr__(self, name, value):
        note(f"set {name} from {sys._getframe(1).f_code.co_name}")

    def __getitem__(self, key):
        return note(f"item {key}")

    def __setitem__(self, key, value):
        note(f"set item {key} from {sys._getframe(1).f_code.co_name}")

    def __del__(self):
        note(f"del {self.name}")


@dataclasses.dataclass
class Pair:
    left: "list[int]"
    right: int = 0

    def __hide(self):
        self.__secret = __local = 3
        return __local


def order(a, /, b=2, *rest, c: int = 3, **named):
    """The order of evaluation."""
    loud, table = Loud("a"), {}
    note(loud)[note(1)] = note(2)
    note(loud)[note(1)] += note("x")
    note(loud).x, loud.y = note(3), note(4)
    loud.z += note(5)
    table[loud] = 1
    table[Loud("a")] += 1
    del table[loud]
    print(sorted(locals()), [each if isinstance(each, (str, int)) else "loud" for each in events])
    events.clear()


def lifetimes():
    held = [Loud("in a list")]
    held.pop()
    note("popped")
    held = {"k": (Loud("in a tuple"),)}
    held = None
    note("dropped")
    Loud("temporary")
    reference = weakref.ref(held := Pair([]))
    print(events, weakref.getweakrefcount(held))
    del held

    class Passing:
        pass

    kind, instance = weakref.ref(Passing), Passing()
    instance.me = instance
    del Passing, instance
    gc.collect()
    print(reference(), kind())


def errors():
    def nested():
        return [][0]

    for failing in (
        nested,
        lambda: [].pop(),
        lambda: {}.pop("k"),
        lambda: heapq.heappush([1], "a"),
        lambda: collections.UserList().pop(),
        lambda: [].append(),
        lambda: None(),
        lambda: setattr(1, "x", 2),
        lambda: next(iter(())),
    ):
        try:
            failing()
        except Exception:
            print(traceback.format_exc())
    try:
        (
            collections.UserDict()
            .copy()
            .pop("absent")
        )
    except KeyError:
        print(traceback.format_exc())
    try:
        () .x[0] = 1
    except AttributeError:
        print(traceback.format_exc())


def callers():
    print(collections.namedtuple("Made", "a").__module__, eval("sorted(dir())"), vars(), locals())
    logging.basicConfig(stream=sys.stdout, format="%(funcName)s %(lineno)d")
    logging.warning("")
    with warnings.catch_warnings(record=True) as caught:
        warnings.warn("here", stacklevel=1)
    print(caught[0].lineno, [frame.function for frame in inspect.stack()[:2]])


def generators():
    def numbers():
        try:
            print("sent", (yield 1))
            yield from [2, 3]
        except KeyError:
            yield "caught"
        finally:
            print("closed")

    async def waiting(log):
        log.append(await asyncio.sleep(0, "slept"))
        return log

    made = numbers()
    print(next(made), made.send(7), made.throw(KeyError), inspect.getgeneratorlocals(made))
    del made
    print(asyncio.run(waiting([])))


@functools.lru_cache(None)
def deep(depth):
    return depth and deep(depth - 1) + 1


order(1, k=2)
lifetimes()
errors()
callers()
generators()
print(deep(200), Pair([1])._Pair__hide(), Pair.__annotations__, order.__doc__, __doc__)
print(inspect.signature(order), order.__code__.co_varnames, inspect.getsource(note))
print(pickle.dumps(Pair([1], 2), 2), copy.deepcopy(Pair([1])), sorted(globals()), sorted(vars(Pair)))
print(type(collections.__loader__).__name__, sys.gettrace(), sys.getprofile())
