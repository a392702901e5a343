"""The W3C's SHACL test suite, through `check`. It is read from beside the checkout, and is no part of the project."""

from collections import Counter
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from click.testing import CliRunner

from semdbg.cli.main import app
from semdbg_debugger.output.json_forms import term_json
from semdbg_knowledge.rdf.documents import parse_rdf
from semdbg_knowledge.rdf.namespaces import RDF, SH, Namespace
from semdbg_knowledge.shacl.paths import read_path, reported_path
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source
from tests.support.commands import Outcome
from tests.support.programs import ROOT

SUITE = ROOT.parent / "shared" / "w3c-shacl"
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = Namespace("http://www.w3.org/ns/shacl-test#")
FILES = sorted(path for path in SUITE.glob("*/*/*.ttl") if "sht:approved" in path.read_text(encoding="utf-8"))
NEEDS_SHAPES_GRAPH = "shapesGraph-001"


def unlabelled(term):
    return "_:" if term and term.startswith("_:") else term


@pytest.mark.skipif(not FILES, reason=f"the W3C SHACL test suite is not in {SUITE}")
@pytest.mark.parametrize("path", FILES or [SUITE], ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_approved(path):
    index = parse_rdf(read_source(path)).index
    (case,) = index.subjects(RDF.type, SHT.Validate)
    action, expected = index.value(case, MF.action), index.value(case, MF.result)
    data, shapes = (
        Path(url2pathname(urlsplit(index.value(action, key).text).path)) for key in (SHT.dataGraph, SHT.shapesGraph)
    )
    result = CliRunner().invoke(app, ["check", str(data), "--shapes", str(shapes), "--format", "json"])
    outcome = Outcome(2 if isinstance(result.exception, InputError) else result.exit_code, result.stdout, result.stderr)
    if expected is SHT.Failure or path.stem == NEEDS_SHAPES_GRAPH:
        assert outcome.status == 2
        return

    def wanted(node):
        written = index.value(node, SH.resultPath)
        terms = (index.value(node, key) for key in (SH.focusNode, SH.value, SH.sourceConstraintComponent))
        return (
            *map(unlabelled, map(term_json, terms)),
            written and reported_path(read_path(index, written)),
            index.value(node, SH.resultSeverity).local,
        )

    results = Counter(map(wanted, index.objects(expected, SH.result)))
    assert outcome.status == (1 if results else 0), outcome.err
    keys = ("focus", "value", "component", "path", "severity")
    assert Counter(tuple(unlabelled(found[key]) for key in keys) for found in outcome.json["violations"]) == results
