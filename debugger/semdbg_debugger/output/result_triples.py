"""Reports and tables as RDF."""

from __future__ import annotations

from semdbg_knowledge.engine.answers import Answer, Truth
from semdbg_knowledge.owl.to_rdf import TripleWriter
from semdbg_knowledge.rdf.namespaces import DBG, RDF, SH, Namespace
from semdbg_knowledge.rdf.terms import Iri, Node, Triple, boolean
from semdbg_knowledge.shacl.paths import MARKS, ShaclPath
from semdbg_knowledge.shacl.validation import result_of
from semdbg_knowledge.source.errors import grouped, incomplete
from semdbg_knowledge.watches.reports import Report, Violation

_RESULT_SET = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")


def report_triples(report: Report) -> list[Triple]:
    """A SHACL validation report, with each result's blame as further properties."""
    writer = TripleWriter()
    results = [_result(writer, violation) for violation in report.violations]
    head = TripleWriter()
    subject = head.blank(
        {RDF.type: SH.ValidationReport, SH.conforms: boolean(not results and not report.blocking_warnings)}
    )
    head.triples += [(subject, DBG.incomplete, str(reason)) for reason in grouped(incomplete(report.warnings))]
    return [*head.triples, *((subject, SH.result, result) for result in results), *writer.triples]


def _result(writer: TripleWriter, violation: Violation) -> Node:
    finding, since, breach = violation.finding, violation.blame.since, result_of(violation.finding)
    properties: dict[Iri, Node | None] = {
        RDF.type: SH.ValidationResult,
        SH.focusNode: finding.focus,
        SH.resultPath: _path(writer, breach.path) if breach and breach.path else None,
        SH.value: finding.value,
        SH.resultSeverity: finding.severity,
        SH.resultMessage: violation.message,
        SH.sourceConstraintComponent: finding.component,
        SH.sourceShape: breach.shape.node if breach else None,
        DBG.source: None if breach else finding.source,
    }
    if since:
        properties |= {DBG.file: since.place.file, DBG.line: since.place.line, DBG.step: since.step}
    if violation.origin:
        properties |= {DBG.test: violation.origin.test, DBG.process: violation.origin.process}
    return writer.blank({predicate: value for predicate, value in properties.items() if value is not None})


def _path(writer: TripleWriter, path: ShaclPath) -> Node:
    if isinstance(path, Iri):
        return path
    parts = [_path(writer, part) for part in path.parts]
    if path.mark in MARKS:
        return writer.blank({MARKS[path.mark]: parts[0]})
    return writer.sequence(parts) if path.mark == "/" else writer.blank({SH.alternativePath: writer.sequence(parts)})


def table_triples(answer: Answer) -> list[Triple]:
    """An answer in the result-set vocabulary of the SPARQL test suites."""
    writer, rs, table = TripleWriter(), _RESULT_SET, answer.table
    subject = writer.blank({RDF.type: rs.ResultSet})
    if isinstance(answer.result, Truth):
        return [*writer.triples, (subject, rs.boolean, boolean(answer.fires))]
    head = [writer.triples.pop(), *((subject, rs.resultVariable, name) for name in table.columns)]
    for index, row in enumerate(table.rows, 1):
        cells = zip(table.columns, row, strict=True)
        bindings = [writer.blank({rs.variable: name, rs.value: node}) for name, node in cells if node is not None]
        solution = writer.blank({rs["index"]: index})
        writer.triples += [(solution, rs.binding, binding) for binding in bindings]
        head.append((subject, rs.solution, solution))
    return [*head, *writer.triples]
