"""Every way that we know to keep an object alive. Each of `HOLDERS` takes an object, and gives what now holds it.

As a program, it puts one Job into each, and then into the holders that need a running program.
"""

import asyncio
import atexit
import collections
import concurrent.futures
import contextlib
import contextvars
import dataclasses
import datetime
import decimal
import functools
import gc
import itertools
import json
import logging
import operator
import queue
import sched
import threading
import types
import weakref


class Job:
    def __init__(self, name):
        self.name = name

    def run(self):
        pass


class Owner:
    def run(self):
        pass


class Slotted:
    __slots__ = ("__private", "__wrapped__")

    def __init__(self, private=None, wrapped=None):
        self.__private, self.__wrapped__ = private, wrapped


@dataclasses.dataclass(frozen=True)
class Record:
    content: object


Pair = collections.namedtuple("Pair", "left right")


def tagged(base, *arguments):
    """Holds the object in an attribute of an instance of a subclass of `base`."""
    cls = type(f"Tagged{base.__name__.title()}", (base,), {})
    return lambda held: having(cls(*arguments), held)


def having(holder, held):
    holder.tag = held
    return holder


def after(holder, method, *arguments):
    getattr(holder, method)(*arguments)
    return holder


def started(iterator):
    next(iterator)
    return iterator


def generator(held):
    yield
    yield held


def delegating(inner):
    yield from inner


def looping(items):
    items = [iter(items)]
    for _ in items.pop():  # noqa: UP028, since only the loop is to hold the iterator
        yield _


async def waiting(held):
    await types.coroutine(generator)(None)


async def outer(inner):
    await inner.pop()


async def stream(held):
    yield held


def default(held):
    def function(first=held):
        pass

    return function


def keyword_default(held):
    def function(*, first=held):
        pass

    return function


def cached(size):
    def hold(held):
        source = [held]
        return after(functools.lru_cache(size)(lambda key: source.pop()), "__call__", 1)

    return hold


def failure(held):
    raise ValueError


def caught(held):
    """Only the frame of `failure` has it, in the traceback."""
    held = [held]
    try:
        failure(held.pop())
    except ValueError as error:
        return error


def caused(held):
    error = KeyError()
    error.__cause__ = ValueError(held)
    return error


def in_context(held):
    return after(contextvars.Context(), "run", VARIABLE.set, held)


def in_class(held):
    return type("Made", (), {"shared": held})()


VARIABLE = contextvars.ContextVar("variable")
HOLDERS = {
    "list": lambda held: [held],
    "tuple": lambda held: (1, (held,)),
    "dict": lambda held: {"key": held},
    "deque": lambda held: collections.deque([held]),
    "set": lambda held: {having(Owner(), held)},
    "key": lambda held: {having(lambda: None, held): 1},
    "OrderedDict": lambda held: collections.OrderedDict(key=held),
    "defaultdict's factory": lambda held: collections.defaultdict(lambda: held),
    "ChainMap": lambda held: collections.ChainMap({}, {1: held}),
    "mapping proxy": lambda held: types.MappingProxyType({1: held}),
    "proxy of a ChainMap": lambda held: types.MappingProxyType(collections.ChainMap({1: held})),
    "namespace": lambda held: types.SimpleNamespace(tag=held),
    "named tuple": lambda held: Pair(held, 1),
    "dataclass": Record,
    "private slot": Slotted,
    "special slot": lambda held: Slotted(wrapped=held),
    "class attribute": in_class,
    "str": tagged(str, "text"),
    "int": tagged(int, 1),
    "float": tagged(float, 1.5),
    "bytes": tagged(bytes, b"a"),
    "Decimal": tagged(decimal.Decimal, "1.5"),
    "date": tagged(datetime.date, 2020, 1, 2),
    "subclass of list": tagged(list),
    "subclass of tuple": tagged(tuple),
    "subclass of dict": tagged(dict),
    "closure": lambda held: lambda: held,
    "default": default,
    "keyword default": keyword_default,
    "function's attribute": lambda held: having(lambda: None, held),
    "bound method": lambda held: having(Owner(), held).run,
    "built-in method": lambda held: [held].append,
    "method wrapper": lambda held: [held].__len__,
    "partial": lambda held: functools.partial(print, held),
    "partial's keyword": lambda held: functools.partial(print, file=held),
    "methodcaller": lambda held: operator.methodcaller("run", held),
    "property": lambda held: property(lambda self: held),
    "staticmethod": lambda held: staticmethod(lambda: held),
    "cache": cached(None),
    "bounded cache": cached(8),
    "slice": lambda held: slice(held),
    "iterator": lambda held: iter([held]),
    "reversed": lambda held: reversed((held,)),
    "view": lambda held: {1: held}.values(),
    "items": lambda held: started(iter({0: 0, 1: held}.items())),
    "map": lambda held: map(id, [held]),
    "zip": lambda held: started(zip([0, held], [0, 0])),  # noqa: B905, for Python 3.9
    "enumerate": lambda held: started(enumerate([0, held])),
    "zip_longest": lambda held: started(itertools.zip_longest([0, 0, held], [0])),
    "spent zip_longest": lambda held: started(started(itertools.zip_longest([0, 0, held], [0]))),
    "chain": lambda held: started(itertools.chain([0], [held])),
    "cycle": lambda held: started(itertools.cycle([held])),
    "tee": lambda held: (lambda first, second: started(first) and second)(*itertools.tee([held])),
    "product": lambda held: started(itertools.product([0, held], [0])),
    "groupby": lambda held: started(itertools.groupby([0, held], id)),
    "generator": lambda held: started(generator(held)),
    "new generator": generator,
    "generator expression": lambda held: (each for each in [held]),
    "yield from": lambda held: started(delegating(generator(held))),
    "loop's iterator": lambda held: started(looping([0, held])),
    "context manager": lambda held: after(contextlib.contextmanager(generator)(held), "__enter__"),
    "ExitStack": lambda held: after(contextlib.ExitStack(), "callback", id, held),
    "coroutine": lambda held: after(outer([waiting(held)]), "send", None),
    "async generator": stream,
    "exception": ValueError,
    "StopIteration": StopIteration,
    "cause": caused,
    "traceback": caught,
    "thread-local": lambda held: having(threading.local(), held),
    "context": in_context,
    "Queue": lambda held: after(queue.Queue(), "put", held),
    "LifoQueue": lambda held: after(queue.LifoQueue(), "put", held),
    "PriorityQueue": lambda held: after(queue.PriorityQueue(), "put", (1, held)),
    "SimpleQueue": lambda held: after(queue.SimpleQueue(), "put", held),
    "Future": lambda held: after(concurrent.futures.Future(), "set_result", held),
    "Thread": lambda held: threading.Thread(target=id, args=(held,)),
    "scheduler": lambda held: after(sched.scheduler(), "enter", 1, 1, id, (held,)),
    "weak reference's callback": lambda held: weakref.ref(Job, lambda _: held),
    "WeakKeyDictionary": lambda held: weakref.WeakKeyDictionary({Job: held}),
}


class Handler(logging.Handler):
    def __init__(self, job):
        super().__init__()
        self.job = job


def work(ready, done, job):
    LOCAL.job = Job("another thread's local")
    ready.set()
    done.wait(60)


async def serve(name, done):
    job = Job(name)  # noqa: F841
    await done.wait()


async def main():
    ready, done, finished = threading.Event(), threading.Event(), asyncio.Event()
    pool = concurrent.futures.ThreadPoolExecutor(1)
    pool.submit(work, ready, done, Job("worker's frame"))
    pool.submit(id, Job("executor's queue"))
    ready.wait()
    asyncio.ensure_future(outer([serve("nested coroutine", finished)]))  # noqa: RUF006
    jobs = after(asyncio.Queue(), "put_nowait", Job("asyncio's queue"))  # noqa: F841
    asyncio.get_running_loop().call_later(1000, id, Job("timer"))
    VARIABLE.set(Job("context variable"))
    atexit.register(Job("atexit").run)
    logging.getLogger("jobs").addHandler(Handler(Job("logging")))
    weakref.finalize(Job, id, Job("finalize"))
    await asyncio.sleep(0)
    gc.collect()
    gc.disable()
    having(garbage := Job("garbage"), garbage)
    del garbage
    print(json.dumps(sorted(job.name for job in gc.get_objects() if type(job) is Job and job.name != "garbage")))
    breakpoint()
    done.set()
    finished.set()


if __name__ == "__main__":
    LOCAL = threading.local()
    LOCAL.job = Job("this thread's local")
    holders = {name: hold(Job(name)) for name, hold in HOLDERS.items()}
    asyncio.run(main())
