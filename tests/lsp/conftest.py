import asyncio

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient

from tests.support.commands import SEMDBG

FILES = {
    "shop.smol": """class Item(name, price, next)
    discount(percent, floor) return this.price * percent / 100; end
    rule gross() return this.price * 2; end
end
class Shelf(first) end
main
    tea := new Item("🍵🍵", 3, null); cost := tea.price;
    cheap := access("SELECT ?obj { ?obj :name \\"🍵\\" ; :price ?p ; :Item_price ?p FILTER(?p < %cost) }");
    lasts := derive("Last and price some integer");
end
""",
    "shop.ontology.ttl": """:Last a owl:Class ;
    rdfs:comment "The end of a shelf." ;
    owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] .
:price rdfs:range xsd:integer .
""",
    "shop.shapes.ttl": ":ItemShape sh:targetClass :Item ;\n    sh:property [ sh:path :price ; sh:minInclusive 0 ] .\n",
    "extra.omn": "Class: Free\n    EquivalentTo: price value 0\n",
    "all.rq": "SELECT ?p { ?i a :Free ; prog:price ?p }\n",
    "shop.imo": "auto\nclass price some integer\n",
    "semdbg.toml": 'reasoner = "closed"\n',
}
CAPABILITIES = types.ClientCapabilities(
    text_document=types.TextDocumentClientCapabilities(
        hover=types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown]),
        document_symbol=types.DocumentSymbolClientCapabilities(hierarchical_document_symbol_support=True),
        code_action=types.CodeActionClientCapabilities(
            code_action_literal_support=types.ClientCodeActionLiteralOptions(types.ClientCodeActionKindOptions([]))
        ),
    )
)


class Editor:
    """Every file is saved with CRLF, in a folder with a space and an accent. In a text, | marks the cursor."""

    def __init__(self, client, folder):
        self.client = client
        self.folder = folder
        self.texts = {}
        self.version = 0

    def uri(self, name):
        return (self.folder / name).as_uri()

    def id(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def type(self, name, text):
        text, self.version = text.replace("\n", "\r\n"), self.version + 1
        if name in self.texts:
            document = types.VersionedTextDocumentIdentifier(self.version, self.uri(name))
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        else:
            item = types.TextDocumentItem(self.uri(name), "", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[name] = text

    def at(self, name, marked):
        """The place of a piece of the file. A text that is not in the file yet replaces it."""
        plain, current = marked.replace("|", ""), self.texts.get(name, FILES.get(name, "")).replace("\r", "")
        text = current if plain in current else plain
        self.type(name, text)
        before = text[: text.index(plain) + marked.index("|")]
        position = types.Position(before.count("\n"), len(before.rpartition("\n")[2].encode("utf-16-le")) // 2)
        return {"text_document": self.id(name), "position": position}

    def covered(self, name, span):
        line = self.texts.get(name, FILES.get(name)).replace("\r", "").split("\n")[span.start.line].encode("utf-16-le")
        return line[2 * span.start.character : 2 * span.end.character].decode("utf-16-le")

    def located(self, locations):
        names = {self.uri(name): name for name in FILES}
        return sorted(
            (names[at.uri], at.range.start.line + 1, self.covered(names[at.uri], at.range)) for at in locations
        )

    async def diagnostics(self, name):
        """Those that follow the latest edit, to whichever file."""
        await self.client.workspace_symbol_async(types.WorkspaceSymbolParams("nothing"))
        self.client.diagnostics.pop(self.uri(name), None)
        self.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([]))
        while self.uri(name) not in self.client.diagnostics:
            await asyncio.wait_for(self.client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), 60)
        return self.client.diagnostics[self.uri(name)]

    async def problems(self, name):
        return [(self.covered(name, found.range), found.message) for found in await self.diagnostics(name)]


@pytest_lsp.fixture(config=ClientServerConfig(server_command=[*SEMDBG, "lsp"]))
async def client(lsp_client: LanguageClient, tmp_path):
    folder = tmp_path / "my café"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode())
    await lsp_client.initialize_session(types.InitializeParams(CAPABILITIES, root_uri=folder.as_uri()))
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def editor(client, tmp_path):
    return Editor(client, tmp_path / "my café")


@pytest.fixture
def files():
    return FILES
