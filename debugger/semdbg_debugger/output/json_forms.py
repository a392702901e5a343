"""The JSON of `query` and of `check`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from semdbg_knowledge.engine.answers import Answer, Truth, Value
from semdbg_knowledge.rdf.terms import (
    STRING,
    Blank,
    Literal,
    Node,
    datatype_of,
    exported,
    iri_of,
    lexical_form,
    ntriples,
)
from semdbg_knowledge.source.errors import Diagnostic, grouped, incomplete
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.runtime import Moment, Outcome, Unrecorded, Write
from semdbg_knowledge.states.state import State
from semdbg_knowledge.watches.diagnosis import Diagnosis, Link, Operation
from semdbg_knowledge.watches.reports import Origin, Report, Violation

Json = dict[str, Any]


def answer_json(answer: Answer, state: State, warnings: Iterable[Diagnostic] = ()) -> Json:
    """SPARQL 1.1 Query Results JSON, with the extra key `warnings`, and `incomplete` and `garbage` where they apply."""
    extra: Json = {"warnings": _texts([*warnings, *answer.warnings])}
    if reasons := incomplete(answer.warnings):
        extra["incomplete"] = _texts(reasons)
    if isinstance(answer.result, Truth) or (isinstance(answer.result, Value) and _is_truth(answer.result.node)):
        return {"head": {}, "boolean": answer.fires, **extra}
    table = answer.table
    bindings = [
        {name: _binding(node) for name, node in zip(table.columns, row, strict=True) if node is not None}
        for row in table.rows
    ]
    nodes = dict.fromkeys(node for row in table.rows for node in row if node is not None)
    if garbage := [iri_of(node) for node in nodes if state.is_garbage(node)]:
        extra["garbage"] = garbage
    return {"head": {"vars": list(table.columns)}, "results": {"bindings": bindings}, **extra}


def _texts(warnings: Iterable[Diagnostic], is_verbose: bool = False) -> list[str]:
    return [str(warning) for warning in (warnings if is_verbose else grouped(warnings))]


def _is_truth(node: Node | None) -> bool:
    return isinstance(node, Literal) and node.datatype.local == "boolean"


def _binding(node: Node) -> Json:
    if (value := exported(node)) is not node:
        return {**_binding(value), "object": iri_of(node)}
    datatype = datatype_of(node)
    if isinstance(node, Blank):
        return {"type": "bnode", "value": node.label}
    if datatype is None:
        return {"type": "uri", "value": iri_of(node)}
    binding = {"type": "literal", "value": lexical_form(node)}
    if isinstance(node, Literal) and node.language:
        return {**binding, "xml:lang": node.language}
    return binding if datatype is STRING else {**binding, "datatype": datatype.text}


def report_json(report: Report, is_verbose: bool = False) -> Json:
    """What `check --format json` prints."""
    tests = [_test(name, report.tests.get(name), found) for name, found in report.by_test().items()]
    reasons = _texts(incomplete(report.warnings), is_verbose)
    return {
        "conforms": report.conforms,
        "warnings": _texts(report.warnings, is_verbose),
        **({"incomplete": reasons} if reasons else {}),
        "at": _position(report.place) | {"step": report.step} if report.place else None,
        "violations": [_violation(violation) for violation in report.violations],
        "skipped": len(report.skipped),
        **({"tests": tests} if tests else {}),
        **({"inferred": report.inferred} if report.inferred else {}),
        **({"processes": report.processes} if report.processes else {}),
    }


def _test(name: str, outcome: Outcome | None, violations: Sequence[Violation]) -> Json:
    """A test has no outcome if the run was ended in the middle of it."""
    error = {"error": outcome.error} if outcome and outcome.error else {}
    return {"name": name, "outcome": outcome.status if outcome else None, "violations": len(violations), **error}


def term_json(node: Node | None) -> str | None:
    """A node's IRI, or for a literal or a blank node its N-Triples form."""
    return None if node is None else iri_of(exported(node)) or ntriples(exported(node))


def _position(place: Place) -> Json:
    return {"file": place.file, "line": place.line}


def _violation(violation: Violation) -> Json:
    finding, blame = violation.finding, violation.blame
    cause = blame.since or blame.unplaced
    return {
        "focus": term_json(finding.focus),
        "path": finding.path,
        "value": term_json(finding.value),
        "source": finding.source,
        "component": term_json(finding.component),
        "severity": finding.severity.local,
        "message": violation.message,
        "since": _since(blame.since) if blame.since else None,
        "writes": [_write(write) for write in blame.writes],
        **_diagnosis(violation.diagnosis),
        **(_unrecorded(cause.unrecorded, cause.step) if cause else {}),
        **(_origin(violation.origin) if violation.origin else {}),
    }


def _diagnosis(diagnosis: Diagnosis) -> Json:
    return {
        "call": _call(diagnosis.call) if diagnosis.call else None,
        "origin": [_link(link) for link in diagnosis.origin],
        "suspects": [
            {**_position(each.place), "method": each.method, "reason": each.reason, "step": each.step}
            for each in diagnosis.suspects
        ],
    }


def _call(call: Operation) -> Json:
    arguments = (
        None if call.arguments is None else {name: term_json(each.node) for name, each in call.arguments.items()}
    )
    steps = {"start": call.start, "end": call.end, "raised": call.has_raised}
    return {"method": call.method, **_position(call.place), "arguments": arguments, **steps}


def _link(link: Link) -> Json:
    place = _position(link.place) if link.place else {"file": None, "line": None}
    holder = {"object": term_json(link.holder.node)} if link.holder else {}
    return {"kind": link.kind, "name": link.name or None, **holder, **place, "method": link.method, "step": link.step}


def _origin(origin: Origin) -> Json:
    at = _position(origin.place) | {"step": origin.step} if origin.place else None
    return {"test": origin.test, "process": origin.process, "at": at}


def _since(moment: Moment) -> Json:
    stack = [{"method": frame.method, **_position(frame.place)} for frame in moment.stack()]
    thread = {"thread": moment.thread} if moment.thread else {}
    return {**_position(moment.place), "step": moment.step, "stack": stack, **thread}


def _write(write: Write) -> Json:
    return {
        **(_position(write.place) if write.is_placed else {"file": None, "line": None}),
        "step": write.step,
        "object": term_json(write.subject),
        "field": write.predicate.local,
        "old": term_json(write.old),
        "new": term_json(write.new),
        **_unrecorded(write.unrecorded, write.step),
    }


def _unrecorded(unrecorded: Unrecorded | None, step: int) -> Json:
    """The key that only a write by code that is not recorded has."""
    if unrecorded is None:
        return {}
    return {"unrecorded": {"between": [unrecorded.after, step], "packages": list(unrecorded.packages)}}
