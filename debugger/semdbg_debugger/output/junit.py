"""A report as JUnit XML."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from semdbg_debugger.output.report_text import report_lines
from semdbg_debugger.output.text import violation_text
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.source.errors import grouped, printable
from semdbg_knowledge.watches.reports import Report, Violation


def report_junit(report: Report, name: str, sources: Sequence[str], display: Display, error: str | None) -> str:
    """A case for each test of the program, or else for each of the checked `sources`; and one for its `error`.

    A violation is a failure. If a test has failed by itself, that is an error, and so is an incomplete check.
    """
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name)

    def add_case(group: str, title: str, violations: list[Violation]) -> ElementTree.Element:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=printable(title))
        if violations:
            failure = ElementTree.SubElement(case, "failure", message=printable(violation_text(violations[0], display)))
            lines = report_lines(Report(report.place, report.step, violations), display, len(violations))
            failure.text = "\n".join(lines)
        return case

    by_test = report.by_test()
    for test, violations in by_test.items():
        case, outcome = add_case(_group_of(test) or name, test, violations), report.tests.get(test)
        if outcome and outcome.status == "failed":
            _add_error(case, outcome.error or "the test has failed")
        elif outcome and outcome.status == "skipped" and not violations:
            ElementTree.SubElement(case, "skipped")
    by_source: dict[str, list[Violation]] = {} if by_test else {source: [] for source in sources}
    for violation in report.violations:
        if violation.origin is None or violation.origin.test is None:
            by_source.setdefault(violation.finding.source, []).append(violation)
    for source, violations in by_source.items():
        add_case(name, source, violations)
    if error:
        _add_error(add_case(name, "the program runs to its end", []), error)
    if reasons := grouped(report.blocking_warnings):
        _add_error(add_case(name, "the check is complete", []), "\n".join(map(str, reasons)))
    counted = {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}
    for key, path in (counted | {"skipped": "*/skipped"} if by_test else counted).items():
        suite.set(key, str(len(suite.findall(path))))
    if report.warnings:
        headlines = (warning.headline() for warning in grouped(report.warnings))
        ElementTree.SubElement(suite, "system-err").text = "\n".join(headlines)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _group_of(test: str) -> str:
    """The file or the class of a test, from pytest's id or from unittest's."""
    plain = test.partition("[")[0]
    return plain.rpartition("::")[0] if "::" in plain or plain.endswith(".py") else plain.rpartition(".")[0]


def _add_error(case: ElementTree.Element, error: str) -> None:
    error = printable(error)
    ElementTree.SubElement(case, "error", message=error.partition("\n")[0]).text = error
