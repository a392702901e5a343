"""A report as text. An entry says what is broken, then the call, the write and the suspects."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from semdbg_debugger.output.diagnosis_text import (
    call_text,
    origin_lines,
    origin_summary,
    place_text,
    statement_text,
    suspect_lines,
)
from semdbg_debugger.output.text import MOST_VIOLATIONS, statement_lines, violation_text, write_text
from semdbg_knowledge.engine.answers import INCOMPLETE
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Entity
from semdbg_knowledge.source.errors import counted, printable
from semdbg_knowledge.states.runtime import Write
from semdbg_knowledge.watches.reports import Origin, Report, Violation

_MOST_TESTS, _MOST_OBJECTS, _MOST_WRITES, _MOST_FRAMES, _MOST_OTHERS = 50, 3, 4, 4, 3
_LONGEST_HEADLINE, _WIDTH = 300, 110
_COMMENT = re.compile(r"(?:\s*#.*\n)+")


def report_lines(
    report: Report, display: Display, most: int = MOST_VIOLATIONS, is_verbose: bool = False
) -> Iterator[str]:
    """An entry for each of the first causes, and then the summary. If it `is_verbose`, one for every violation."""
    groups = [[each] for each in report.violations] if is_verbose else by_cause(report.violations)
    most = len(groups) if is_verbose else most
    for first, *others in islice(groups, most):
        kept = first.origin and (first.origin.all_lines if is_verbose else first.origin.lines)
        yield from map(printable, kept or violation_lines(first, report, display, is_verbose))
        yield from map(printable, _others_lines(first, others, display))
        yield ""
    if len(groups) > most:
        yield f"… and {sum(map(len, groups[most:]))} more; --verbose and --format json have them all"
        violating = [(name, len(found)) for name, found in report.by_test().items() if found]
        yield from (printable(f"  {name}: {counted(count, 'violation')}") for name, count in violating[:_MOST_TESTS])
        if len(violating) > _MOST_TESTS:
            yield f"  … and {counted(len(violating) - _MOST_TESTS, 'more test')}"
    if report.inferred:
        yield "The run had kept this true. If it is meant to hold, keep it in a shapes file:"
        lines = (line for line in report.inferred.splitlines() if line and not line.startswith("@prefix"))
        yield from (*(printable(f"  {line}") for line in lines), "")
    yield summary_line(report)


def by_cause(violations: Sequence[Violation]) -> list[list[Violation]]:
    """Violations have one cause if one step or one call has made them, or one line has broken the same invariant.

    One of the earliest call comes first in each group. Tests and processes stay apart.
    """
    groups: list[list[Violation]] = []
    known: dict[tuple[object, ...], list[Violation]] = {}
    for violation in violations:
        since, call, origin = violation.blame.since, violation.diagnosis.call, violation.origin
        keys: list[tuple[object, ...]] = []
        if since:
            where = (origin.test, origin.process) if origin else ()
            keys += [("step", where, since.step), ("line", where, since.place, violation.finding.source)]
            keys += [("call", where, call.start)] if call and call.start is not None else []
        group = next((known[key] for key in keys if key in known), None)
        if group is None:
            groups.append(group := [])
        group.insert(0 if group and _start(violation) < _start(group[0]) else len(group), violation)
        known |= dict.fromkeys(keys, group)
    return groups


def _start(violation: Violation) -> int:
    call, since = violation.diagnosis.call, violation.blame.since
    return call.start if call and call.start is not None else since.step if since else 0


def _others_lines(first: Violation, others: Sequence[Violation], display: Display) -> Iterator[str]:
    """Names a few of the other violations with the same cause, those of other invariants first."""
    if others:
        yield f"  {counted(len(others) + 1, 'violation')} have this cause; the other{'s' * (len(others) > 1)}:"
        kinds = {each.finding.source: each for each in reversed(others) if each.finding.source != first.finding.source}
        shown = list({id(each): each for each in (*reversed(kinds.values()), *others[:_MOST_OTHERS])}.values())
        yield from (f"    {_cut(headline(each, display), 2 * _WIDTH)}" for each in shown[:_MOST_OTHERS])
        if len(others) > _MOST_OTHERS:
            yield f"    … and {len(others) - _MOST_OTHERS:,} more; --verbose has them all"


def summary_line(report: Report) -> str:
    verdict = counted(len(report.violations), "violation") if report.violations else "conforms"
    if report.is_interrupted and not report.violations:
        verdict = "no violation so far"
    elif report.blocking_warnings and not report.violations and not report.failed_tests:
        verdict = INCOMPLETE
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


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width * 2 // 3]} … {text[-(width // 3 - 3) :]}"


def headline(violation: Violation, display: Display) -> str:
    """Like `violation_text`, but short. A query that starts with a comment is named by that."""
    text, source = violation_text(violation, display), violation.finding.source
    if comment := _COMMENT.match(source):
        words = " ".join(line.strip().lstrip("#").strip() for line in comment[0].strip().splitlines())
        text = text.replace(f"matches {' '.join(source.split())}", f'breaks "{words}"')
    return _cut(text, _LONGEST_HEADLINE)


def violation_lines(violation: Violation, report: Report, display: Display, is_verbose: bool = False) -> Iterator[str]:
    """The entry for one violation of the present state."""
    finding, blame, origin, diagnosis = violation.finding, violation.blame, violation.origin, violation.diagnosis
    words = violation_text(violation, display) if is_verbose else headline(violation, display)
    yield f"{f'{blame.since.place}: ' if blame.since else ''}{finding.severity.local.lower()}: {words}"
    if origin:
        yield _origin_line(origin)
    yield from _object_lines(violation, display, is_verbose)
    if diagnosis.call:
        yield f"  the call: {call_text(diagnosis.call, is_verbose)}"
    if moment := blame.since or blame.unplaced:
        yield from ["  the write:"] if blame.since else ()
        yield from statement_lines(moment, None if is_verbose else _MOST_FRAMES, is_short=not is_verbose)
    elif origin and origin.is_inherited:
        yield "  it held already when the process was forked"
    elif report.has_history:
        yield "  it has held for as long as history goes back"
    if blame.writes:
        yield "  writes from there on:"
        yield from _write_lines(blame.writes, display, is_verbose)
    if diagnosis.value and diagnosis.origin and is_verbose:
        yield f"  the origin of {diagnosis.value.text}, latest first:"
        yield from (f"    {line}" for line in origin_lines(diagnosis.origin))
    elif diagnosis.value and diagnosis.origin and (summary := origin_summary(diagnosis.value, diagnosis.origin)):
        yield f"  {summary}"
    if diagnosis.suspects:
        yield from suspect_lines(diagnosis.suspects, is_verbose)


def _object_lines(violation: Violation, display: Display, is_verbose: bool) -> Iterator[str]:
    """The objects that the violation names or its first write has changed, with the fields that it rests on."""
    finding, blame = violation.finding, violation.blame
    nodes = (finding.focus, *finding.row, finding.value, *(write.subject for write in blame.writes[:1]))
    objects = [node for node in dict.fromkeys(nodes) if isinstance(node, Entity) or node is finding.focus]
    shown = [node for node in objects if node is not None and display.full(node) != display.brief(node)]
    for position, node in enumerate(shown if is_verbose else shown[:_MOST_OBJECTS]):
        names = () if is_verbose else {cell.predicate.local for cell in blame.cells if cell.node is node}
        yield f"  {'   ' if position else 'now'} {display.marked(node, 10 * _WIDTH if is_verbose else _WIDTH, names)}"


def _origin_line(origin: Origin) -> str:
    parts = [f"in test {origin.test}"] if origin.test is not None else []
    parts += [f"in process {origin.process}"] if origin.process else []
    parts += [f"at {origin.place.file}:{origin.place.line}"] if origin.place else []
    return f"  found {', '.join(parts)}"


def _write_lines(writes: Sequence[Write], display: Display, is_verbose: bool) -> Iterator[str]:
    half = _MOST_WRITES // 2
    shown = writes if is_verbose or len(writes) <= _MOST_WRITES + 1 else [*writes[:half], *writes[-half:]]
    places = [place_text(write.place, not is_verbose) if write.is_placed else "(not recorded)" for write in shown]
    changes = [write_text(write, display, is_short=not is_verbose) for write in shown]
    place_width, change_width = max(map(len, places)), max(map(len, changes))
    for position, (place, change, write) in enumerate(zip(places, changes, shown, strict=True)):
        if shown is not writes and position == half:
            yield f"    … {len(writes) - len(shown)} more"
        if write.unrecorded and not write.is_placed:
            statement = f"between steps {write.unrecorded.after} and {write.step}"
        elif position and shown[position - 1].step == write.step and shown[position - 1].is_placed:
            statement = ""  # the line above has it
        elif write.is_edit:
            statement = "(from the debugger)"
        else:
            statement = statement_text(write.place, 70)
        yield f"    {place:<{place_width}}  {change:<{change_width}}  {statement}".rstrip()
