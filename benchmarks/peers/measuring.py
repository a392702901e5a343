"""Takes the times, and stops if two answers differ."""

import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.peers import plain_tree, rivals
from benchmarks.work import TREE, TREE_FILES, session_for, timed, tree_program
from semdbg_debugger.run_control import Reason
from semdbg_knowledge.rdf.terms import iri_of
from semdbg_knowledge.watches.evaluator import WatchEvaluator

ROUNDS, STEPS, PAGE = 7, 60, 100


def best(work, rounds=ROUNDS):
    return min((timed(work) for _ in range(rounds)), key=lambda outcome: outcome[0])


def first_column(answer):
    return {iri_of(row[0]) for row in answer.table.rows}


def measure(work, with_slow_peers):
    """Seconds, or bytes, by job and contender. The heap has had its first edit, so that the shapes find something."""
    with tempfile.TemporaryDirectory() as folder:
        files = {"ontologies": (Path(folder, "o.ttl"),), "shapes": (Path(folder, "s.ttl"),)}
        files["ontologies"][0].write_text(work.ontology)
        files["shapes"][0].write_text(work.shapes)
        session = session_for(work.program, **files)
        session.control.resume()
        session.evaluate(work.edits[0], effects=True)
        watches = {"class": "owl: Asked", "join": work.members, "field": work.one_field, "shapes": "shacl:"}
        found = {}
        for job, watch in watches.items():
            found[job] = _first(session, work, job, watch, with_slow_peers) | _after_steps(session, work, job, watch)
        return found


def _first(session, work, job, watch, with_slow_peers):
    old, heap = session.evaluator, session.runtime.heap

    def afresh():
        evaluator = WatchEvaluator(old.spec, old.state, old.settings, old.runtime)
        return evaluator.ask(evaluator.parse(watch))

    seconds, answer = best(afresh)
    tracemalloc.start()
    afresh()
    times = {"semdbg": seconds, "memory": tracemalloc.get_traced_memory()[1]}
    tracemalloc.stop()
    if job == "shapes":
        quick, slow = {"shacl": lambda: rivals.by_rust_shacl(heap, work)}, {"pySHACL": rivals.by_pyshacl}
    else:
        quick = {"Oxigraph": lambda: rivals.by_oxigraph(heap, work.members if job == "class" else watch)}
        slow = {"owlrl": rivals.by_owlrl, "HermiT": rivals.by_hermit, "reasonable": rivals.by_reasonable}
        slow = slow if job == "class" else {}
    outcomes = {name: best(way, 3) for name, way in quick.items()}
    for name, way in slow.items() if with_slow_peers else ():
        outcomes[name] = rivals.capped(lambda way=way: way(heap, work))
    for name, (seconds, theirs) in outcomes.items():
        times[name] = seconds
        if seconds is not None and theirs != first_column(answer):
            if name != "reasonable":
                raise SystemExit(f"{work.name}, {job}: {name} has {len(theirs)} answers, we have {answer.summary}")
            times["reasonable differs"] = True  # it lacks some rules of OWL 2 RL
    return times


def _after_steps(session, work, job, watch):
    """Medians over steps that each write a field: the watch, to its count and first page; and the bare query."""
    times, bare = [], []
    session.evaluate(watch)
    for step in range(STEPS):
        session.evaluate(work.edits[(step + 1) % 2], effects=True)
        start = time.perf_counter()
        answer, delta = session.evaluate(watch)
        _ = answer.summary, str(delta), answer.table.rows[:PAGE]
        times.append(time.perf_counter() - start)
    if job in ("join", "field"):
        loaded = rivals.store(session.runtime.heap)
        for _ in range(STEPS // 4):
            start = time.perf_counter()
            theirs = rivals.ask(loaded, watch)
            bare.append(time.perf_counter() - start)
        if theirs != first_column(answer):
            raise SystemExit(f"{work.name}, {job}: the answers differ after steps")
    return {"after": statistics.median(times), "bare": statistics.median(bare) if bare else None}


def running(keys):
    def run(watch=None, **settings):
        session = session_for(tree_program(keys), **TREE_FILES, **settings)
        if watch:  # the hit count is never met, so it is checked after every statement but stops nowhere
            session.control.breakpoints = [session.break_when(session.watches(watch), hits="999999999")]
        seconds, stop = timed(session.control.resume)
        if stop.reason is not Reason.END or session.evaluate("t.root.dataL.key")[0].result.node != key:
            raise SystemExit("the program and its plain twin differ")
        return seconds

    plain, key = best(lambda: plain_tree.build(keys))
    times = {"plain": plain, "run": min(run(max_history=0) for _ in range(ROUNDS))}
    times["recorded"] = min(run() for _ in range(ROUNDS))
    times["class"] = min(run("owl: TwoNode and parent some Leaf") for _ in range(3))
    times["shapes"] = min(run("shacl:") for _ in range(2))
    return times


def starting():
    commands = {
        "semdbg": ["-m", "semdbg", "query", TREE / "tree.smol", "SELECT ?n { ?n a :Leaf }"],
        "pySHACL": ["-c", "import pyshacl"],
    }
    return {
        name: best(lambda given=given: subprocess.run([sys.executable, *given], check=True, capture_output=True))[0]
        for name, given in commands.items()
    }
