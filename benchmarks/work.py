"""The programs that are measured, and how time is taken."""

import gc
import tempfile
import time
from pathlib import Path

from semdbg.cli.main import tune_collector
from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget

TREE = Path(__file__).parents[1] / "samples" / "tree"
TREE_FILES = {"ontologies": (TREE / "tree.ontology.ttl",), "shapes": (TREE / "tree.shapes.ttl",)}

tune_collector()


def tree_program(keys, before="", after=""):
    """The sample's classes, and a main block that puts the keys in a scattered order. 100,003 is prime."""
    text = (TREE / "tree.smol").read_text()
    loop = f"i := 1; while i <= {keys} do t.put(i * 7919 % 100003, i); i := i + 1; end"
    return f"{text[: text.index(chr(10) + 'main')]}\nmain t := new Tree(null); {before} {loop} {after} end"


def session_for(text, **settings):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "work.smol")
        path.write_text(text)
        session = open_session(path, {"timeout": 0, **settings}, Budget(), print)
    session.runtime.output = lambda text: None
    return session


def timed(work):
    """The seconds that it took, and its result."""
    gc.collect()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
