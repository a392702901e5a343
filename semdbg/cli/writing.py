"""The work of `dump` and `infer`, the commands that write a state or its shapes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from semdbg.cli.jobs import Given, Job
from semdbg.targets import Target
from semdbg_debugger import log
from semdbg_debugger.where import parse_where, require_reached, visit
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import write_whole


def dump_target(
    target: Target, given: Given, at: str | None, entailed: bool, form: str | None, to: str | None, output: Path | None
) -> int:
    from semdbg.dumps import BY_EXTENSION, dump_state

    extension = output.suffix.lower() if output else ""
    form = form or BY_EXTENSION.get(extension, "turtle")
    if to is not None and (output or form in ("dot", "svg")):
        raise InputError("--to sends triples, so it goes with neither --output nor a picture's format")
    if output and os.path.realpath(output) == os.path.realpath(target.path):
        raise InputError("--output names the target itself")
    job = Job(target, given)

    def work() -> int:
        if to is not None:
            from semdbg_knowledge.sparql import endpoints

            endpoints.require_allowed(to, job.evaluator.settings)
        job.go_to(at)
        if caveat := job.evaluator.state.schema.caveat:
            job.terminal.warn(Diagnostic(caveat))
        with log.timed("cli", "gathering the state"):
            chunks = dump_state(job.evaluator, form if to is None else "ntriples", entailed)
        if job.evaluator.names_can_grow:
            for reason in job.evaluator.state.schema.hidden.values():
                job.terminal.warn(Diagnostic(reason))
        with log.timed("cli", "writing the state"):
            if to is not None:
                job.terminal.note(endpoints.send_graph(to, chunks, job.evaluator.settings, job.budget))
            elif output:
                write_whole(output, chunks)
            else:
                job.terminal.emit(list(chunks))
        return 0

    return job.do(work)


def infer_shapes(target: Target, given: Given, at: Sequence[str], output: Path | None) -> int:
    from semdbg_knowledge.shacl.inferring import ShapeFinder

    if output and os.path.lexists(output):
        raise InputError(f"{output} exists, and may have been edited; move it away, or name another file")
    job, finder = Job(target, {**given, "shapes": ()}), ShapeFinder()

    def observe() -> None:
        if job.runtime or at:
            control = job.session.control
            places = [parse_where(text, control, each_time=True) for text in at or ("breakpoint", "test", "end")]
            for _ in visit(control, places):
                with job.evaluator.answering(job.evaluator.graph):
                    finder.see(job.evaluator.state, job.budget)
            job.warn_of_children()
            if control.runtime.failure and not at:
                raise control.runtime.failure
            require_reached(control, places if at else ())
        else:
            finder.see(job.evaluator.state, job.budget)

    def work() -> int:
        with log.timed("cli", "running and observing"):
            observe()
        if caveat := job.evaluator.state.schema.caveat:
            job.terminal.warn(Diagnostic(caveat))
        text = finder.turtle(job.evaluator.spec.vocabulary.prefixes)
        if output:
            write_whole(output, [text])
        else:
            job.terminal.emit([text])
        return 0

    return job.do(work)
