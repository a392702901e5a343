"""Editors that differ: in what they can take, in how they name files, and in what they send when."""

import sys

from tests.support.lsp import server, started

PROGRAM = "class Link(next) end\nmain a := new Link(null); end\n"
QUERY = "ASK { ?a :next ?b }\n"
ONTOLOGY = ':next rdfs:comment "a_b <c>" ; rdfs:domain :Link .\n:first a :Link .\n'
INVALID_REQUEST, NOT_INITIALIZED = -32600, -32002


def at(uri, character=11):
    return {"textDocument": {"uri": uri}, "position": {"line": 0, "character": character}}


def renamed(editor, uri):
    """How many edits each document gets."""
    changes = editor.ask("textDocument/rename", {**at(uri), "newName": "successor"})["result"]["changes"]
    return {uri: len(edits) for uri, edits in changes.items()}


def test_rename_edits_each_file_once_and_only_those_that_can_be_edited(tmp_path):
    root, real = tmp_path / "linked", tmp_path / "real"
    real.mkdir()
    root.symlink_to(real)
    (root / "p.smol").write_text(PROGRAM)
    (root / "q.rq").write_text(QUERY)
    (root / "again.rq").symlink_to("q.rq")
    program, query, link, late = ((root / name).as_uri() for name in ("p.smol", "q.rq", "again.rq", "late.rq"))
    with server(root) as editor:
        editor.send("initialized", {})
        editor.open(root / "p.smol", PROGRAM)
        editor.open(None, QUERY, uri=f"git:{root}/q.rq")
        editor.open(None, PROGRAM, uri=f"git:{root}/p.smol?%7B%22ref%22%3A%22HEAD%22%7D")
        assert renamed(editor, program) == {program: 1, query: 1}
        assert (
            "field of Link" in editor.ask("textDocument/hover", at(f"git:{root}/q.rq"))["result"]["contents"]["value"]
        )
        refusal = editor.ask("textDocument/rename", {**at(f"git:{root}/q.rq"), "newName": "x"})["error"]
        assert "read-only" in refusal["message"]

        (root / "late.rq").write_text(QUERY)  # this editor has no watchers
        found = editor.ask("textDocument/references", {**at(program), "context": {"includeDeclaration": False}})
        assert {each["uri"] for each in found["result"]} == {query, late}
        (root / "late.rq").unlink()

        editor.open(root / "again.rq", QUERY + "# unsaved\n")
        assert renamed(editor, program) == {program: 1, link: 1}
        editor.open(real / "q.rq", QUERY)
        assert renamed(editor, program) == {program: 1, (real / "q.rq").as_uri(): 1}
        assert renamed(editor, link) == {program: 1, link: 1}
        editor.send("textDocument/didClose", {"textDocument": {"uri": link}})
        editor.open(None, QUERY, uri="untitled:new.rq")
        assert renamed(editor, program) == {program: 1, (real / "q.rq").as_uri(): 1, "untitled:new.rq": 1}


def test_an_editor_gets_nothing_that_it_has_declined(tmp_path):
    files = {"p.smol": PROGRAM, "p.ontology.ttl": ONTOLOGY, "q.rq": QUERY.replace("next", "nxet")}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    program, _, query = ((tmp_path / name).as_uri() for name in files)
    with server(tmp_path, capabilities={"textDocument": {"hover": {"contentFormat": ["plaintext"]}}}) as editor:
        assert editor.seen[0]["result"]["capabilities"]["codeActionProvider"] is True
        editor.send("initialized", {})
        assert editor.ask("textDocument/hover", at(program))["result"]["contents"] == {
            "kind": "plaintext",
            "value": "prog:next: field of Link\n\na_b <c>\n\nnext Domain Link",
        }
        symbols = editor.ask("textDocument/documentSymbol", {"textDocument": {"uri": program}})["result"]
        assert [(each["name"], each.get("containerName"), each["location"]["uri"]) for each in symbols] == [
            ("Link", None, program),
            ("next", "Link", program),
            ("main", None, program),
        ]
        assert max(each["kind"] for each in editor.ask("workspace/symbol", {"query": ""})["result"]) <= 18
        line = {"start": {"line": 0, "character": 0}, "end": {"line": 1, "character": 0}}
        params = {"textDocument": {"uri": query}, "range": line, "context": {"diagnostics": []}}
        assert editor.ask("textDocument/codeAction", params)["result"] == []


def test_a_request_out_of_turn_gets_the_error_that_the_specification_names(tmp_path):
    with started(tmp_path) as editor:
        editor.open(tmp_path / "p.smol")
        assert editor.ask("workspace/symbol", {"query": ""})["error"]["code"] == NOT_INITIALIZED
        assert "result" in editor.ask("initialize", {"capabilities": {}})
        assert editor.ask("initialize", {"capabilities": {}})["error"]["code"] == INVALID_REQUEST
        assert editor.ask("shutdown", None)["result"] is None
        editor.open(tmp_path / "p.smol")
        for method, params in [("workspace/symbol", {"query": ""}), ("shutdown", None), ("no/such", {})]:
            assert editor.ask(method, params)["error"]["code"] == INVALID_REQUEST
        assert all("id" in message for message in editor.seen)


def test_a_limit_that_is_reached_is_reported(tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "p.smol").write_text(PROGRAM)
    (tmp_path / "p.omn").write_text("".join(f"Class: Kind{number}\n" for number in range(600)) + "Class: Kind\n")
    lowered = "import semdbg_lsp.server as s, semdbg.cli.main as m; s._MOST_FOLDERS = 2; m.main()"
    with server(tmp_path, command=[sys.executable, "-c", lowered]) as editor:
        editor.send("initialized", {})
        editor.open(tmp_path / "p.smol", PROGRAM)
        editor.next("method", "textDocument/publishDiagnostics")
        renamed(editor, (tmp_path / "p.smol").as_uri())
        assert editor.ask("workspace/symbol", {"query": "kind"})["result"][0]["name"] == "Kind"
        stopped = f"semdbg: the search for files in {tmp_path} stopped after 2 folders, so some"
        assert editor.shown() == [
            f"{stopped} names may count as unknown",
            f"{stopped} uses of the name may be missed",
            "semdbg: a search for symbols lists at most 500; type more of the name to see others",
        ]


def test_the_server_says_that_it_passes_over_another_users_config(tmp_path):
    (tmp_path / "p.smol").write_text(PROGRAM)
    (tmp_path / "semdbg.toml").write_text("")
    stranger = "import semdbg_knowledge.config.settings as s, semdbg.cli.main as m; s.is_another_users = bool; m.main()"
    with server(tmp_path, command=[sys.executable, "-c", stranger]) as editor:
        editor.send("initialized", {})
        editor.open(tmp_path / "p.smol", PROGRAM)
        editor.next("method", "textDocument/publishDiagnostics")
        assert ["semdbg.toml belongs to another user" in message for message in editor.shown()] == [True]
