"""What a program can still reach is in the state, however it is held. The reference is Python's own collector."""

import json

import pytest

import semdbg
from tests.support import holders
from tests.support.commands import semdbg as run
from tests.support.pythons import oldest_and_newest, pythons

WAYS = "SELECT ?name ?way { ?job a :Job ; :name ?name ; dbg:heldAs ?way }"


@pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)
def test_a_recorded_program_has_all_that_the_collector_keeps(python):
    done = run("query", holders.__file__, WAYS, "--python", python.path, "--at", "breakpoint", "--format", "json")
    ways = {row["name"]["value"]: row["way"]["value"] for row in done.json["results"]["bindings"]}
    assert sorted(ways) == json.loads(done.err)
    assert len(ways) > len(holders.HOLDERS)
    assert ways["closure"] == 'holders.holders["closure"] → held'
    assert ways["class attribute"] == "Made.shared"
    assert ways["worker's frame"] == "work().job"
    assert ways["finalize"] == "weakref.finalize → …"


def test_the_library_looks_into_the_same_holders():
    state = semdbg.lift({name: hold(holders.Job(name)) for name, hold in holders.HOLDERS.items()})
    ways = dict(state.query(WAYS))
    assert ways.keys() == holders.HOLDERS.keys()
    assert ways["bound method"] == 'root["bound method"] → __self__.tag'
    assert state.query('ASK { ?f a :function ; dbg:holds/:name "closure" }')


HALF_MADE = """\
import functools, itertools, pickle
class Job:
    def __reduce__(self):
        return make, (0,)
def make(*_):
    breakpoint()
    return Job()
source = map(make, range(2))
zipped = itertools.zip_longest(source, map(make, range(2)))
kept = [next(zipped), next(zipped)]
kept += [tuple(make() for _ in range(2)), tuple(map(make, range(2))), functools.reduce(make, kept)]
kept.sort(key=lambda each: bool(make()))
kept.append(pickle.loads(pickle.dumps([(Job(), Job())])))
print("made", len(kept))
"""


def test_what_c_code_has_half_made_is_left_alone(tmp_path):
    """The program stops while tuples have empty places, and while a list is being sorted."""
    (tmp_path / "app.py").write_text(HALF_MADE)
    done = run("check", "app.py", "--never", "owl: Job and not Job", cwd=tmp_path)
    assert done.status == 0 and "made 6" in done.out + done.err


LEAKING = """\
import atexit
class Job:
    def run(self): pass
def test_first(): pass
def test_second():
    atexit.register(Job().run)
"""


CYCLES = """
import atexit, gc
gc.disable()
class Job:
    def __init__(self, name):
        self.name, self.ring = name, [self]
    def run(self): pass
Job("garbage")
atexit.register(Job("stray").run)
"""


def test_a_stray_in_a_cycle_is_told_from_garbage(tmp_path):
    (tmp_path / "app.py").write_text(CYCLES)
    done = run("query", "app.py", WAYS, "--format", "json", cwd=tmp_path)
    assert [row["name"]["value"] for row in done.json["results"]["bindings"]] == ["stray"]


def test_a_query_finds_a_stray_however_soon_after_another_stop(tmp_path):
    (tmp_path / "test_jobs.py").write_text(LEAKING)
    done = run("query", "-m", "pytest", "--at", "test:2", "owl: Job", "--", "-p", "no:cacheprovider", cwd=tmp_path)
    assert done.out.endswith("1 object\n")


AWAITING = """import asyncio, gc
class Job:
    def __init__(self):
        self.me = self
async def main():
    Job()
    await asyncio.gather(asyncio.sleep(0))
asyncio.run(main())
kept = Job()
breakpoint()
gc.collect()
"""


def test_the_search_for_strays_leaves_asyncio_whole(tmp_path):
    """Early releases of Python 3.12 are those on which it can do harm."""
    python = next((each for each in pythons() if each.version == (3, 12)), pythons()[-1])
    (tmp_path / "app.py").write_text(AWAITING)
    done = run("check", "app.py", "--never", "owl: Job and me value null", "--python", python.path, cwd=tmp_path)
    assert (done.status, done.out) == (0, "conforms\n")
