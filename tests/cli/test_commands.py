import json
import signal
import subprocess
from xml.etree import ElementTree

import pytest
import rdflib
from rdflib.compare import isomorphic

from tests.support.commands import SEMDBG, semdbg
from tests.support.programs import SAMPLES, line_of

TREE = SAMPLES / "tree"
SLIP = line_of((TREE / "faulty_tree.smol").read_text(), "this.childM := null;")
RUN = "https://github.com/Edkamb/SemanticObjects/Run#"
COUNTING = """class A(n, text) end
main
    a := new A(0, "=1+1 <b>&\\"\x1b[31m");
    while a.n < 3 do
        breakpoint;
        a.n := a.n + 1;
    end
    print("done");
end"""
FAILING = "class A(n) end\nmain a := new A(null);\na.n.n := 1; end"


@pytest.fixture
def folder(tmp_path):
    for name, text in (
        ("count.smol", COUNTING),
        ("fail.smol", FAILING),
        ("loop.smol", 'main while True do print("x"); end end'),
    ):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_demo_ends_at_the_faulty_line():
    outcome = semdbg("demo")
    assert (outcome.status, outcome.err, outcome.out.count("Node#7 {")) == (0, "", 3)
    assert f"faulty_tree.smol:{SLIP}:9: violation: Node#7" in outcome.out.partition("$ semdbg check")[2]


@pytest.mark.parametrize(
    ("sample", "printed"),
    [
        ("tree/tree.smol", "all keys found"),
        ("scheduler/scheduler.smol", "backup moves to west\nindex moves to south\nTrue"),
        ("area/area.smol", "studio\nhall"),
        ("reflection/reflection.smol", "ding\nsilence\n3\ncalled from Visitor.arrive"),
        ("list/list.smol", "Monday\nTuesday\nWednesday"),
    ],
)
def test_each_correct_sample_conforms_without_a_warning(sample, printed):
    outcome = semdbg("check", SAMPLES / sample)
    assert (outcome.status, outcome.out.split()[0], outcome.err) == (0, "conforms", printed + "\n")


def test_standard_output_holds_only_the_answer(folder):
    assert semdbg("run", "count.smol", cwd=folder).out == "done\n"
    outcome = semdbg("query", "count.smol", "owl: A or Bee", "--format", "json", cwd=folder)
    assert outcome.json == {
        "head": {"vars": ["obj"]},
        "results": {"bindings": [{"obj": {"type": "uri", "value": RUN + "obj1"}}]},
        "warnings": ["<watch>:1:11: unknown class Bee"],
        "incomplete": ["<watch>:1:11: unknown class Bee"],
    }
    assert outcome.err.endswith("done\n")


@pytest.mark.parametrize(
    ("at", "value"),
    [
        ("end", "3"),
        ("breakpoint", "0"),
        ("breakpoint:3", "2"),
        ("line:6:2", "1"),
        ("count.smol:8", "3"),
        ("step:4", "1"),
    ],
)
def test_where(folder, at, value):
    assert semdbg("query", "count.smol", "a.n", "--at", at, cwd=folder).out == value + "\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "run fail.smol",
            3,
            "fail.smol:3:1: error: cannot set the field n: a.n is null\n    a.n.n := 1; end\n    ^^^\n  in main",
        ),
        ("query fail.smol a", 3, "cannot set the field n"),
        ("query fail.smol a --at error", 0, "cannot set the field n"),
        ("query count.smol a --at error", 2, "--at error is never reached"),
        ("query count.smol a --at breakpoint:4", 2, "--at breakpoint:4 is reached only 3 times"),
        ("query count.smol a --at step:99", 2, "the program ends after 12 steps"),
        ("query count.smol a --at line:1", 2, "no statement that can run starts on line 1; the nearest is on line 3"),
        ("query count.smol a --at always", 2, "--at always is for check"),
        ("query count.smol b", 2, "unknown variable b"),
        ("query count.smol @none.rq", 2, "cannot read none.rq: no such file or directory"),
        ("run none.smol", 2, "cannot read none.smol"),
        ("run count.smol --reasoner fast", 2, "'fast' is not one of 'closed', 'rl', 'dl'"),
        ("run loop.smol --timeout 0.2", 4, "timed out after 0.2 s"),
        ("check count.smol", 2, "there is nothing to check"),
        ("check count.smol --lenient", 0, "warning: there is nothing to check"),
        ("check count.smol --never owl:Bee", 2, "the check could pass without testing anything"),
        ("check count.smol --never owl:Bee --lenient", 0, "unknown class Bee"),
        ("check count.smol --never b>1 --at always", 2, "unknown variable b"),
        ("check count.smol --never a.n>1 --at on-return:nope", 2, "the program has no method nope"),
        ("check count.smol --never a", 2, "a is no condition"),
        ("check count.smol --never ASK{?a:n?n;FILTER(?nn>9)}", 2, "nothing binds ?nn: did you mean ?n?"),
        ("check count.smol --never ASK{?a:n[];:text(smol:nul)}", 2, "unknown name smol:nul"),
        ("check count.smol --never owl:not(A) --reasoner rl", 2, "OWL 2 RL infers members only through"),
        ("check fail.smol --never owl:Nothing", 3, "cannot set the field n"),
        ("check fail.smol --never owl:A", 1, "cannot set the field n"),
    ],
)
def test_exit_status(folder, arguments, status, message):
    outcome = semdbg(*arguments.split(), cwd=folder)
    assert (outcome.status, message in outcome.err) == (status, True), outcome.err


@pytest.mark.parametrize(("at", "step"), [([], 8), (["--at", "always"], 7), (["--at", "line:6", "--at", "end"], 9)])
def test_check_reports_the_first_state_that_fails(folder, at, step):
    report = semdbg(
        "check", "count.smol", "--never", "owl: n some integer[> 1]", "--format", "json", *at, cwd=folder
    ).json
    assert (report["at"]["step"], report["violations"][0]["since"]["step"]) == (step, 7)


def test_the_json_of_check():
    outcome = semdbg("check", "faulty_tree.smol", "--format", "json", cwd=TREE)
    (violation,) = outcome.json["violations"]
    since, writes = violation.pop("since"), violation.pop("writes")
    call, origin, suspects = map(violation.pop, ("call", "origin", "suspects"))
    assert (call["method"], origin[-1]["line"]) == ("Tree.put", SLIP) and SLIP in [each["line"] for each in suspects]
    assert (outcome.status, outcome.json["conforms"], outcome.json["skipped"]) == (1, False, 1)
    assert violation == {
        "focus": RUN + "obj7",
        "path": None,
        "value": RUN + "obj7",
        "source": "https://github.com/Edkamb/SemanticObjects/Program#KindShape",
        "component": "http://www.w3.org/ns/shacl#OrConstraintComponent",
        "severity": "Violation",
        "message": "every node must be a leaf, a 2-node or a 3-node",
    }
    place = {"file": "faulty_tree.smol", "line": SLIP}
    assert (since["line"], since["stack"][0], since["stack"][-1]["method"]) == (
        SLIP,
        {"method": "Node.split", **place},
        "main",
    )
    null = "https://github.com/Edkamb/SemanticObjects#null"
    assert writes[0] == {
        **place,
        "step": since["step"],
        "object": RUN + "obj7",
        "field": "childM",
        "old": RUN + "obj6",
        "new": null,
    }
    assert (
        len(semdbg("check", "faulty_tree.smol", "--format", "json", "--include-garbage", cwd=TREE).json["violations"])
        == 2
    )


def test_check_as_junit_and_as_a_shacl_report():
    suite = ElementTree.fromstring(semdbg("check", TREE / "faulty_tree.smol", "--format", "junit").out)[0]
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")
    report = rdflib.Graph().parse(data=semdbg("check", TREE / "faulty_tree.smol", "--format", "turtle").out)
    assert list(report.objects(None, rdflib.SH.focusNode)) == [rdflib.URIRef(RUN + "obj7")]


def test_run_with_break_when_reports_and_exits_1():
    outcome = semdbg("run", "faulty_tree.smol", "--break-when", "shacl:", "--at", "on-return", cwd=TREE)
    assert (outcome.status, f"faulty_tree.smol:{SLIP}:9: violation" in outcome.out) == (1, True)
    assert semdbg("run", "tree.smol", "--break-when", "shacl:", "--at", "on-return", cwd=TREE).status == 0


def test_the_rdf_formats_agree_and_a_dump_answers_as_the_program_did(tmp_path):
    forms = {"turtle": "turtle", "ntriples": "nt", "jsonld": "json-ld"}
    texts = {form: semdbg("dump", TREE / "faulty_tree.smol", "--format", form).out for form in forms}
    first, *others = (rdflib.Graph().parse(data=texts[form], format=forms[form]) for form in forms)
    assert all(isomorphic(first, other) for other in others)
    (tmp_path / "heap.ttl").write_text(texts["turtle"])
    files = ("-o", TREE / "tree.ontology.ttl", "-s", TREE / "tree.shapes.ttl")
    report = semdbg("check", tmp_path / "heap.ttl", *files, "--format", "json").json
    assert (report["at"], [(found["focus"], found["since"]) for found in report["violations"]]) == (
        None,
        [(RUN + "obj7", None)],
    )


def test_a_programs_strings_stay_text(folder):
    watch = "SELECT ?text { ?a :text ?text }"
    assert semdbg("query", "count.smol", watch, "--format", "csv", cwd=folder).out.splitlines()[1].startswith("\"'=1+1")
    assert "\x1b" not in semdbg("query", "count.smol", watch, cwd=folder).out
    picture = ElementTree.fromstring(semdbg("dump", "count.smol", "--format", "svg", cwd=folder).out)
    assert any((text.text or "").startswith('text: "=1+1 <b>&') for text in picture.iter())
    assert "&lt;b&gt;&amp;" in semdbg("dump", "count.smol", "--format", "dot", cwd=folder).out


def test_flags_win_over_the_config_and_that_over_the_files_beside_the_program(folder):
    for name, value in (("count.shapes", 1), ("config", 2), ("flag", 3)):
        (folder / f"{name}.ttl").write_text(f':S sh:targetClass :A ; sh:nodeKind sh:Literal ; sh:message "{value}" .')

    def message(*flags):
        return semdbg("check", "count.smol", "--format", "json", *flags, cwd=folder).json["violations"][0]["message"]

    assert message() == "1"
    (folder / "pyproject.toml").write_text('[tool.semdbg]\nshapes = ["config.ttl"]')
    assert (message(), message("-s", "flag.ttl")) == ("2", "3")
    (folder / "semdbg.toml").write_text("\nshape = []")
    assert semdbg("run", "count.smol", cwd=folder).err.startswith(
        "semdbg.toml:2:1: error: unknown setting 'shape': did you mean shapes?"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    (tmp_path / "a b.SMOL").write_bytes('class Café(é) end\r\nmain\rc := new Café("crème");\r\nend'.encode(encoding))
    (tmp_path / "q.rq").write_bytes("SELECT ?v { ?c :é ?v }".encode(encoding))
    found = json.loads(semdbg("query", "a b.SMOL", "@q.rq", "--at", "end", "--format", "json", cwd=tmp_path).out)
    assert found["results"]["bindings"] == [{"v": {"type": "literal", "value": "crème"}}]


@pytest.mark.parametrize("ending", ["interrupt", "closed pipe"])
def test_it_ends_quietly(folder, ending):
    with subprocess.Popen(
        [*SEMDBG, "run", "loop.smol"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        process.stdout.readline()
        if ending == "interrupt":
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 130 if ending == "interrupt" else 141)
