"""Finds the bug in the sample tree, by running the commands that it shows."""

from __future__ import annotations

import contextlib
import shlex
from pathlib import Path

from semdbg.cli.checking import check_target
from semdbg.cli.jobs import query_target, run_program
from semdbg.targets import Target
from semdbg.terminal import Terminal

_PROGRAM = Path("faulty_tree.smol")
_FAULTY = "owl: Node and not (Leaf or TwoNode or ThreeNode)"
_GAPS = "SELECT ?node ?key { ?node :childM smol:null ; :childR [ a :Node ] ; :dataL/:key ?key }"


def samples_folder() -> Path:
    """In a checkout it lies beside the package, and in a wheel inside it."""
    package = Path(__file__).parents[1]
    return package / "samples" if (package / "samples").is_dir() else package.parent / "samples"


def run_demo() -> None:
    say = Terminal().say
    questions = {
        "OWL: is any node none of the three kinds that the ontology defines?": _FAULTY,
        "SPARQL: which node has a right child, but no middle one?": _GAPS,
        "SHACL: do the shapes hold?": "shacl:",
    }
    with contextlib.chdir(samples_folder() / "tree"):
        say(f"A 2-3 tree is given the keys 1 to 10, and then cannot find one of them.\n\n$ semdbg run {_PROGRAM}")
        run_program(Target(_PROGRAM), {}, [], None)
        for story, watch in questions.items():
            say(f"\n{story}\n\n$ semdbg query {_PROGRAM} --at breakpoint {shlex.quote(watch)}")
            query_target(Target(_PROGRAM), {}, watch, "breakpoint", "table")
        say(f"\nAnd which statement made the node faulty?\n\n$ semdbg check {_PROGRAM}")
        check_target(Target(_PROGRAM), {}, [], [], "text")
