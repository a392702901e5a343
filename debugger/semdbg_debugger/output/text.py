"""Stacks, statements and writes as a compiler would print them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from semdbg_debugger.output.diagnosis_text import place_text
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import printable, underline
from semdbg_knowledge.states.runtime import Activation, Milestone, Moment, Runtime, Unrecorded, Write
from semdbg_knowledge.watches.reports import Violation

MOST_VIOLATIONS = 10
_MOST_FRAMES = 12


def stack_lines(frames: Iterable[Activation], most: int | None = _MOST_FRAMES, is_short: bool = False) -> Iterator[str]:
    """A stack trace, innermost frame first. Recursion is folded, and so is the middle of a stack of over `most`."""
    runs = [(key, sum(1 for _ in run)) for key, run in groupby(frames, lambda frame: (frame.method, frame.place))]
    half = (most or len(runs)) // 2
    for position, ((method, place), times) in enumerate(runs):
        if len(runs) <= 2 * half + 1 or position < half or position >= len(runs) - half:
            repeated = f", {times} frames" if times > 1 else ""
            yield f"  {'called from' if position else 'in'} {method} ({place_text(place, is_short)}){repeated}"
        elif position == half:
            yield f"  … {sum(times for _, times in runs[half:-half])} more frames"


def failure_text(runtime: Runtime) -> str:
    """The error with which the program failed, and its stack."""
    assert runtime.failure
    return "\n".join([runtime.failure.render(), *stack_lines(runtime.frames())])


def milestone_text(milestone: Milestone) -> str:
    what = f"{'task' if milestone.is_task else 'test'} {milestone.name}"
    return f"{what} has failed" if milestone.error else f"the end of {what}"


def failed_test_text(runtime: Runtime, milestone: Milestone) -> str:
    """The error with which a test has failed at the present step, and its stack."""
    assert milestone.error
    lines = [milestone.error.render(), *stack_lines(runtime.frames()), printable(f"  in test {milestone.name}")]
    return "\n".join(lines)


def moment_lines(moment: Moment, headline: str) -> Iterator[str]:
    """The headline at the statement that led to a step, with that statement underlined and its stack."""
    is_placed = moment.unrecorded is None or moment.unrecorded.is_placed
    yield printable(f"{moment.place}: {headline}" if is_placed else headline)
    yield from statement_lines(moment)


def statement_lines(moment: Moment, most_frames: int | None = _MOST_FRAMES, is_short: bool = False) -> Iterator[str]:
    """The statement that led to a step, underlined, and its stack."""
    if moment.unrecorded and not moment.unrecorded.is_placed:
        yield from _unrecorded_lines(moment.unrecorded, moment.step)
        return
    yield from underline(moment.place).split("\n")
    thread = f", in {moment.thread}" if moment.thread else ""
    edit = ", set from the debugger while paused here" if moment.is_edit else ""
    yield printable(f"  at step {moment.step}{thread}{edit}")
    yield from stack_lines(moment.stack(), most_frames, is_short)
    if moment.unrecorded:
        yield from _unrecorded_lines(moment.unrecorded, moment.step)


def _unrecorded_lines(unrecorded: Unrecorded, step: int) -> Iterator[str]:
    """Says that the write was made by code that is not recorded, and how to look inside that code."""
    if unrecorded.is_placed:
        yield "  the write was made by code that this line ran, and that is not recorded"
    else:
        yield f"  written by code that is not recorded, between steps {unrecorded.after} and {step}"
    if unrecorded.packages:
        flags = " ".join(f"--record {package}" for package in unrecorded.packages)
        yield printable(f"  to look inside, run again with {flags}")


def write_text(write: Write, display: Display, is_short: bool = False) -> str:
    """A write to a field, as `Node#7.parent: null → Node#3`."""
    show = display.short if is_short else display.brief
    old = "(new)" if write.old is None else show(write.old)
    return f"{display.brief(write.subject)}.{write.predicate.local}: {old} → {show(write.new)}"


def violation_text(violation: Violation, display: Display) -> str:
    """One line: the object, what is wrong with it, and the shape that says so."""
    if violation.origin and violation.origin.headline:
        return violation.origin.headline
    finding = violation.finding
    focus, message = display.brief(finding.focus), violation.message
    if finding.component is None:
        return f"{focus} {message}".strip()
    shape = "" if finding.source.startswith("_:") else f" [{display.bare(Iri(finding.source))}]"
    return (message if message.startswith(f"{focus} ") else f"{focus}: {message}") + shape
