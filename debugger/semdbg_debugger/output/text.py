"""Reports and stacks as a compiler would print them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import counted, printable, underline
from semdbg_knowledge.states.runtime import Activation, Milestone, Moment, Runtime, Unrecorded, Write
from semdbg_knowledge.watches.reports import Origin, Report, Violation

MOST_VIOLATIONS = 10
_MOST_FRAMES = 12
_MOST_WRITES = 12
_MOST_TESTS = 50


def stack_lines(frames: Iterable[Activation]) -> Iterator[str]:
    """A stack trace, innermost frame first. Recursion is folded, and so is the middle of a long stack."""
    runs = [(key, sum(1 for _ in run)) for key, run in groupby(frames, lambda frame: (frame.method, frame.place))]
    half = _MOST_FRAMES // 2
    for position, ((method, place), times) in enumerate(runs):
        if len(runs) <= _MOST_FRAMES + 1 or position < half or position >= len(runs) - half:
            repeated = f", {times} frames" if times > 1 else ""
            yield f"  {'called from' if position else 'in'} {method} ({place.file}:{place.line}){repeated}"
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
    if moment.unrecorded and not moment.unrecorded.is_placed:
        yield printable(headline)
        yield from _unrecorded_lines(moment.unrecorded, moment.step)
        return
    yield printable(f"{moment.place}: {headline}")
    yield underline(moment.place)
    thread = f", in {moment.thread}" if moment.thread else ""
    edit = ", set from the debugger while paused here" if moment.is_edit else ""
    yield printable(f"  at step {moment.step}{thread}{edit}")
    yield from stack_lines(moment.stack())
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


def write_text(write: Write, display: Display) -> str:
    """A write to a field, as `Node#7.parent: null → Node#3`."""
    old = "(new)" if write.old is None else display.brief(write.old)
    return f"{display.brief(write.subject)}.{write.predicate.local}: {old} → {display.brief(write.new)}"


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


def report_lines(report: Report, display: Display, most: int = MOST_VIOLATIONS) -> Iterator[str]:
    """The first violations, each with its blame, and then the summary."""
    for violation in islice(report.violations, most):
        kept = violation.origin.lines if violation.origin else ()
        yield from map(printable, kept or violation_lines(violation, report, display))
        yield ""
    if len(report.violations) > most:
        yield f"… and {len(report.violations) - most} more; --format json has them all"
        violating = [(name, len(found)) for name, found in report.by_test().items() if found]
        yield from (printable(f"  {name}: {counted(count, 'violation')}") for name, count in violating[:_MOST_TESTS])
        if len(violating) > _MOST_TESTS:
            yield f"  … and {counted(len(violating) - _MOST_TESTS, 'more test')}"
    yield summary_line(report)


def summary_line(report: Report) -> str:
    verdict = counted(len(report.violations), "violation") if report.violations else "conforms"
    if report.is_interrupted and not report.violations:
        verdict = "no violation so far"
    tests, failed, where = report.by_test(), report.failed_tests, ""
    if violating := sum(map(bool, tests.values())):
        where = f" in {violating} of {counted(len(tests), 'test')}"
    elif report.place and report.violations:
        where = f" at {report.place.file}:{report.place.line}, step {report.step}"
    if failed:
        verdict = "no violation" if verdict == "conforms" else verdict
        which = printable(failed[0]) + (" and others" if len(failed) > 1 else "")
        where += f", {'and' if report.violations else 'but'} {counted(len(failed), 'test')} failed: {which}"
    skipped = f" (skipped {len(report.skipped)} in garbage; --include-garbage keeps them)" if report.skipped else ""
    return verdict + where + skipped


def violation_lines(violation: Violation, report: Report, display: Display) -> Iterator[str]:
    """One violation of the present state, with its blame."""
    finding, blame, origin = violation.finding, violation.blame, violation.origin
    headline = f"{finding.severity.local.lower()}: {violation_text(violation, display)}"
    if moment := blame.since or blame.unplaced:
        yield from moment_lines(moment, headline)
    else:
        yield headline
        if origin and origin.is_inherited:
            yield "  it held already when the process was forked"
        elif report.has_history:
            yield "  it has held for as long as history goes back"
    if origin:
        yield _origin_line(origin)
    if finding.focus is not None and display.full(finding.focus) != display.brief(finding.focus):
        yield f"  now {display.marked(finding.focus, width=110)}"
    if blame.writes:
        yield "  writes from there on:"
        yield from _write_lines(blame.writes, display)


def _origin_line(origin: Origin) -> str:
    parts = [f"in test {origin.test}"] if origin.test is not None else []
    parts += [f"in process {origin.process}"] if origin.process else []
    parts += [f"at {origin.place.file}:{origin.place.line}"] if origin.place else []
    return f"  found {', '.join(parts)}"


def _write_place(write: Write) -> str:
    return f"{write.place.file}:{write.place.line}" if write.is_placed else "(not recorded)"


def _write_lines(writes: Sequence[Write], display: Display) -> Iterator[str]:
    half = _MOST_WRITES // 2
    shown = writes if len(writes) <= _MOST_WRITES + 1 else [*writes[:half], *writes[-half:]]
    rows = [(_write_place(write), write_text(write, display), write) for write in shown]
    place_width = max(len(place) for place, _, _ in rows)
    change_width = max(len(change) for _, change, _ in rows)
    for position, (place, change, write) in enumerate(rows):
        if shown is not writes and position == half:
            yield f"    … {len(writes) - len(shown)} more"
        if write.unrecorded and not write.is_placed:
            statement = f"between steps {write.unrecorded.after} and {write.step}"
        elif position and shown[position - 1].step == write.step and shown[position - 1].is_placed:
            statement = ""  # the line above has it
        elif write.is_edit:
            statement = "(from the debugger)"
        else:
            statement = " ".join(write.place.text.split())[:70]
        yield f"    {place:<{place_width}}  {change:<{change_width}}  {statement}".rstrip()
