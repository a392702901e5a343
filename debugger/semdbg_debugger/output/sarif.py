"""A report as SARIF 2.1.0, which code review tools show beside the lines."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from semdbg_debugger.output.diagnosis_text import call_text, link_text
from semdbg_debugger.output.json_forms import Json
from semdbg_debugger.output.report_text import by_cause, headline
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import counted, grouped
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.watches.reports import Report, Violation

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_LEVELS = {"Warning": "warning", "Info": "note"}


def report_sarif(report: Report, target: Path, display: Display, error: str | None) -> Json:
    """A result for each cause, at the blamed line. The suspects are its related locations, and the origin a code flow.

    Warnings, failed tests and the program's `error` are notifications. A result without a line points to the `target`.
    """
    groups = by_cause(report.violations)
    sources = list(dict.fromkeys(group[0].finding.source for group in groups))
    names = {group[0].finding.source: _rule_name(group[0], sources, display) for group in groups}
    rules = [{"id": names[source], "shortDescription": _message(" ".join(source.split()))} for source in sources]
    errors = [*filter(None, [error]), *(f"the test {name} has failed" for name in report.failed_tests)]
    errors += (f"the check is incomplete: {reason}" for reason in grouped(report.blocking_warnings))
    notes = [*(("warning", str(each)) for each in grouped(report.warnings)), *(("error", text) for text in errors)]
    run = {
        "tool": {"driver": {"name": "semdbg", "version": version("semdbg"), "rules": rules}},
        "invocations": [
            {
                "executionSuccessful": not errors and not report.is_interrupted,
                "toolExecutionNotifications": [{"level": level, "message": _message(text)} for level, text in notes],
            }
        ],
        "results": [_result(group, names[group[0].finding.source], report, target, display) for group in groups],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _rule_name(violation: Violation, sources: Sequence[str], display: Display) -> str:
    finding = violation.finding
    is_named = finding.component is not None and not finding.source.startswith("_:")
    return display.bare(Iri(finding.source)) if is_named else f"invariant-{sources.index(finding.source) + 1}"


def _message(text: str) -> Json:
    """In SARIF's plain text, brackets make a link and braces a placeholder."""
    escapes = {"\\": "\\\\", "[": "\\[", "]": "\\]", "{": "{{", "}": "}}"}
    return {"text": text.translate(str.maketrans(escapes))}


def _artifact(file: str) -> Json:
    path = Path(file)
    return {"artifactLocation": {"uri": path.as_uri() if path.is_absolute() else quote(path.as_posix())}}


def _location(place: Place, text: str | None = None) -> Json:
    physical = {**_artifact(place.file), "region": {"startLine": place.line}}
    return {"physicalLocation": physical, **({"message": _message(text)} if text else {})}


def _result(group: Sequence[Violation], rule: str, report: Report, target: Path, display: Display) -> Json:
    violation = group[0]
    since, diagnosis, origin = violation.blame.since, violation.diagnosis, violation.origin
    place = since.place if since else origin.place if origin else report.place
    lines = [headline(violation, display)]
    lines += [f"{counted(len(group), 'violation')} have this cause."] if len(group) > 1 else []
    lines += [f"Found in the test {origin.test}."] if origin and origin.test else []
    lines += [f"The call: {call_text(diagnosis.call, is_verbose=False)}"] if diagnosis.call else []
    links = (
        f"[{number}. {Path(each.place.file).name}:{each.place.line}]({number})"
        for number, each in enumerate(diagnosis.suspects, 1)
    )
    guesses = f"\nSuspects, which are guesses: {', '.join(links)}" if diagnosis.suspects else ""
    result = {
        "ruleId": rule,
        "level": _LEVELS.get(violation.finding.severity.local, "error"),
        "message": {"text": _message("\n".join(lines))["text"] + guesses},
        "locations": [_location(place) if place else {"physicalLocation": _artifact(str(target))}],
        "occurrenceCount": len(group),
        "relatedLocations": [
            {"id": number, **_location(each.place, f"Suspect {number}, a guess: {each.reason}")}
            for number, each in enumerate(diagnosis.suspects, 1)
        ],
    }
    if since:
        result["stacks"] = [{"frames": [{"location": _location(each.place, each.method)} for each in since.stack()]}]
    way = [{"location": _location(link.place, link_text(link))} for link in reversed(diagnosis.origin) if link.place]
    if way and diagnosis.value:
        title = _message(f"The origin of {diagnosis.value.text}")
        result["codeFlows"] = [{"message": title, "threadFlows": [{"locations": way}]}]
    return result
