"""A report as JUnit XML."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from semdbg_debugger.output.text import report_lines, violation_text
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.source.errors import printable
from semdbg_knowledge.watches.reports import Report, Violation


def report_junit(report: Report, name: str, sources: Sequence[str], display: Display, error: str | None) -> str:
    """A test case for each of the `sources` that were checked, and one for the program's `error`."""
    by_source: dict[str, list[Violation]] = {source: [] for source in sources}
    for violation in report.violations:
        by_source.setdefault(violation.finding.source, []).append(violation)
    errors = 1 if error else 0
    failures = sum(1 for violations in by_source.values() if violations)
    counts = {"tests": len(by_source) + errors, "failures": failures, "errors": errors}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", {"name": name, **{key: str(count) for key, count in counts.items()}}
    )
    for source, violations in by_source.items():
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=printable(source))
        if violations:
            failure = ElementTree.SubElement(case, "failure", message=printable(violation_text(violations[0], display)))
            failure.text = "\n".join(
                report_lines(Report(report.place, report.step, violations), display, len(violations))
            )
    if error:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name="the program runs to its end")
        ElementTree.SubElement(case, "error", message=error.partition("\n")[0]).text = error
    if report.warnings:
        ElementTree.SubElement(suite, "system-err").text = "\n".join(warning.headline() for warning in report.warnings)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
