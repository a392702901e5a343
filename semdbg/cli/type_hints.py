"""The work of `types`: print the shapes that a Python program's type hints stand for."""

from __future__ import annotations

from semdbg.cli.jobs import Given, Job
from semdbg.targets import Target
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.spec.spec import type_shapes_turtle


def print_type_shapes(target: Target, given: Given) -> int:
    """The program is read, and not run."""
    job = Job(target, {**given, "shapes": ()})
    schema = job.evaluator.state.schema
    if schema.hints is None:
        raise InputError(f"{target.path} is no Python program, so it has no type hints")
    if note := schema.hints(True).note:
        job.terminal.warn(note)
    text = type_shapes_turtle(schema)
    if not text:
        raise InputError("no class of the program has a type hint that can be checked")
    job.terminal.emit([text])
    return 0
