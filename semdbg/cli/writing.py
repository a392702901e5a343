"""The work of `dump` and `infer`, the commands that write a state or its shapes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from semdbg.cli.jobs import Given, Job
from semdbg.targets import Target
from semdbg_debugger import log
from semdbg_debugger.where import parse_where, require_reached, unseen_operations, visit
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import read_source, write_whole
from semdbg_knowledge.states.runtime import Testing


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
            from semdbg_knowledge.sparql import uploading

            uploading.upload_address(to, job.evaluator.settings)  # a wrong one is told before the run
        job.go_to(at)
        if caveat := job.evaluator.state.schema.caveat:
            job.terminal.warn(Diagnostic(caveat))
        with log.timed("cli", "gathering the state"):
            chunks = dump_state(job.evaluator, form if to is None else "ntriples", entailed, job.terminal.warn)
        if job.evaluator.names_can_grow:
            for reason in job.evaluator.state.schema.hidden.values():
                job.terminal.warn(Diagnostic(reason))
        with log.timed("cli", "writing the state"):
            if to is not None:
                job.terminal.note(uploading.send_graph(to, chunks, job.evaluator.settings, job.budget))
            elif output:
                write_whole(output, chunks)
            else:
                job.terminal.emit(list(chunks))
        return 0

    return job.do(work)


def infer_shapes(target: Target, given: Given, at: Sequence[str], output: Path | None, kept: Path | None) -> int:
    """`kept` is the file with the evidence of earlier runs, to which this one's is added."""
    from semdbg_debugger.learning import Learner
    from semdbg_knowledge.shacl.inference.evidence import Evidence

    if output and os.path.lexists(output):
        raise InputError(f"{output} exists, and may have been edited; move it away, or name another file")
    evidence = Evidence.from_json(read_source(kept)) if kept and os.path.lexists(kept) else None
    # Under on-return the program runs ahead, and its states are read from the history.
    job = Job(target, {**given, "shapes": (), "types": False}, keeps_history=any("on-return" in each for each in at))
    learner = Learner(job.evaluator, evidence)

    def observe() -> None:
        control = job.session.control
        control.may_lag = True
        places = [parse_where(text, control, each_time=True) for text in at or ("breakpoint", "test", "end")]
        for matched in visit(control, places):
            if not control.runtime.failure or any(place.kind == "error" for place in matched):
                learner.look(must=control.runtime.finished or any(place.kind != "return" for place in matched))
        job.warn_of_children()
        job.terminal.warn_all(unseen_operations(control.runtime, places))
        has_failed_tests = isinstance(control.runtime, Testing) and control.runtime.has_tests
        if control.runtime.failure and not at and not has_failed_tests:
            raise control.runtime.failure
        require_reached(control, places if at else ())

    def work() -> int:
        with log.timed("cli", "running and observing"):
            observe() if job.runtime or at else learner.look()
        if caveat := job.evaluator.state.schema.caveat:
            job.terminal.warn(Diagnostic(caveat))
        draft = learner.draft
        if kept:
            write_whole(kept, [learner.evidence.to_json()])
        text = draft.file()
        if draft.is_thin:
            job.terminal.warn(Diagnostic("too few objects were seen to judge these shapes; try --at on-return"))
        if output:
            write_whole(output, [text])
        else:
            job.terminal.emit([text])
        return 0

    return job.do(work)
