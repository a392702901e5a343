"""The language server after an edit, through a real process, beside the time to read the same files whole."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import rdflib

from benchmarks.work import TREE, timed
from semdbg_dap.transport import Transport
from semdbg_knowledge.source.places import Source
from semdbg_smol.syntax.parser import parse_module

COPIES, TERMS, EDITS = 65, 10_000, 60


def program():
    text = (TREE / "tree.smol").read_text()
    node = text[text.index("class Node") : text.index("class Tree")]
    asking = '    ask() found := access("SELECT ?n { ?n a :Concept7 ; :childL ?c }"); return found; end\nend\n'
    copies = (node.replace("Node", f"Node{number}").removesuffix("end\n\n") + asking for number in range(COPIES))
    return "".join(copies) + text


def ontology():
    random = Random(0)
    lines = ["@prefix : <https://github.com/Edkamb/SemanticObjects/Program#> ."]
    for number in range(TERMS):
        if number % 5 == 4:
            lines.append(f":relation{number} a owl:ObjectProperty .")
        else:
            parent = f" ; rdfs:subClassOf :Concept{random.randrange(number // 5) * 5}" if number > 4 else ""
            lines.append(f":Concept{number} a owl:Class{parent} .")
    return "\n".join(lines) + "\n"


class Editor:
    def __init__(self, folder):
        command = [sys.executable, "-m", "semdbg", "lsp"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.incoming = Transport(self.process.stdout, self.process.stdin)
        self.version = 0
        self.request("initialize", capabilities={}, rootUri=folder.as_uri(), processId=None)
        self.notify("initialized")

    def notify(self, method, identity=None, **params):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **(identity or {})}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()

    def request(self, method, **params):
        self.notify(method, {"id": 1}, **params)
        return next(message["result"] for message in iter(self.incoming.receive, None) if "id" in message)

    def diagnostics(self):
        messages = (message.get("params", {}) for message in iter(self.incoming.receive, None))
        return next(params["diagnostics"] for params in messages if params.get("version") == self.version)

    def type_into(self, path, anchor, typed):
        """Types letter by letter after the anchor. Gives the seconds from an edit to completion and to diagnostics."""
        text, document = path.read_text(), {"uri": path.as_uri()}
        self.version += 1
        self.notify(
            "textDocument/didOpen", textDocument=document | {"languageId": "", "version": self.version, "text": text}
        )
        assert self.diagnostics() == []
        cut, completions, diagnostics = text.rindex(anchor) + len(anchor), [], []
        for count in range(EDITS):
            before = text[:cut] + typed[: count % len(typed) + 1]
            position = {"line": before.count("\n"), "character": len(before.rpartition("\n")[2])}
            self.version += 1
            start = time.perf_counter()
            changes = [{"text": before + text[cut:]}]
            self.notify(
                "textDocument/didChange", textDocument=document | {"version": self.version}, contentChanges=changes
            )
            self.request("textDocument/completion", textDocument=document, position=position)
            completions.append(time.perf_counter() - start)
            self.diagnostics()
            diagnostics.append(time.perf_counter() - start)
        self.notify("textDocument/didClose", textDocument=document)
        return [statistics.quantiles(times, n=20)[-1] for times in (completions, diagnostics)]


def table():
    with tempfile.TemporaryDirectory() as name:
        smol, turtle = Path(name, "big.smol"), Path(name, "big.ontology.ttl")
        smol.write_text(program())
        turtle.write_text(ontology())
        assert program().count("\n") >= 5000
        standard = f"@prefix owl: <{rdflib.OWL}> . @prefix rdfs: <{rdflib.RDFS}> . "
        whole, _ = timed(
            lambda: (parse_module(Source(program()), 200), rdflib.Graph().parse(data=standard + ontology()))
        )
        editor = Editor(Path(name))
        yield "| Typing | Completion | Diagnostics | Diagnostics ÷ parsing both files whole |"
        yield "|---|--:|--:|--:|"
        for what, path, anchor, typed in [
            ("a statement", smol, "this.dataR := null;", " spare := this.childL.dataL.key;"),
            ("in a query string", smol, ":childL ?c", " ; a :Concept120 ; :relation44 ?r"),
            ("a new field", smol, "class Tree(root", ", size"),
            ("in the ontology (syntax and names)", turtle, ":Concept500 a owl:Class", " ; rdfs:subClassOf :Concept120"),
        ]:
            completion, diagnostics = editor.type_into(path, anchor, typed)
            yield f"| {what} | {completion * 1000:.0f} ms | {diagnostics * 1000:.0f} ms | {diagnostics / whole:.2f} |"
        editor.process.kill()


if __name__ == "__main__":
    print(*table(), sep="\n")
