"""The language server's entry point, and its handler for each message of the Language Server Protocol, on pygls.

A handler, registered with `@_on`, only translates between the protocol and the `Workspace` or a module of `features/`.
"""

from __future__ import annotations

import asyncio
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInternalError
from pygls.lsp.server import LanguageServer

from semdbg_debugger import log
from semdbg_knowledge.names.suggestions import MOST, Kind
from semdbg_knowledge.source.errors import InputError
from semdbg_lsp.abilities import Abilities, abilities_of
from semdbg_lsp.analysis import Occurrence, flattened
from semdbg_lsp.features import navigation
from semdbg_lsp.features.colouring import KINDS, coloured
from semdbg_lsp.features.hover import hover_text
from semdbg_lsp.languages.rdf import RdfFile
from semdbg_lsp.languages.smol import SmolFile
from semdbg_lsp.logged import REQUEST_FAILED, LoggedProtocol, redirect_library_logs
from semdbg_lsp.notations import BY_LABEL, LABELS
from semdbg_lsp.project_map import LANGUAGES, language_of
from semdbg_lsp.protocol import Translator, is_editable
from semdbg_lsp.workspace import Workspace
from semdbg_smol.editing.assistance import Cursor
from semdbg_smol.editing.formatting import formatted

_LULL = 0.03  # seconds after an edit, in which the completion request that follows it gets to go first
_PAUSE = 0.5  # seconds without an edit, after which a large ontology gets its full check
_MOST_SYMBOLS = 500
_MOST_FOLDERS = 20_000  # in each root, since an editor may be opened on a whole disk
_COMPLETION_KINDS = {kind: types.CompletionItemKind[kind.value.title()] for kind in Kind}
_ENDINGS = {"smol": ".smol", "sparql": ".rq", "turtle": ".ttl", "manchester": ".omn", "imo": ".imo"}
_ENDINGS |= {BY_LABEL[label].editor_id: ending for ending, label in LABELS.items()}
_HANDLERS: list[tuple[str, Any, Callable[..., Any]]] = []


def _on(method: str, options: Any = None) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(handler: Callable[..., Any]) -> Callable[..., Any]:
        _HANDLERS.append((method, options, handler))
        return handler

    return register


def serve(usages: Mapping[str, str], version: str) -> int:
    """Serves one editor, and gives the exit status, which LSP wants to be 1 unless it has asked for a shutdown."""
    redirect_library_logs()
    server = Server(usages, version)
    for method, options, handler in _HANDLERS:
        server.feature(method, options)(handler)
    server.start_io(stdout=os.fdopen(os.dup(sys.stdout.fileno()), "wb"))  # pygls closes what it is given
    return 0 if server.is_shut_down else 1


class Server(LanguageServer):
    """The state of one editor's connection: its workspace, and the files whose diagnostics are still to be sent.

    `files` is our analysis of the workspace, `to` converts to and from LSP's types, and `can` says what the editor
    takes. `paths` has the file of each open document. Through links, two documents can be the same file.
    """

    protocol: LoggedProtocol

    def __init__(self, usages: Mapping[str, str], version: str) -> None:
        # Whole texts: to apply an incremental edit, pygls also splits lines at form feeds, which LSP does not.
        super().__init__(
            "semdbg", version, protocol_cls=LoggedProtocol, text_document_sync_kind=types.TextDocumentSyncKind.Full
        )
        self.files = Workspace([], usages, _MOST_FOLDERS)
        self.can = Abilities()
        self.is_shut_down = False
        self.to = Translator()
        self.paths: dict[str, Path] = {}
        self._unchecked: dict[Path, None] = {}
        self._timer: asyncio.TimerHandle | None = None

    def report_server_error(self, error: Exception, source: Any) -> None:
        if source is JsonRpcInternalError:  # a message of ours could not be written as JSON
            self.protocol.show_error(error)
        else:
            super().report_server_error(error, source)

    def path(self, params: Any) -> Path:
        """The file that a message is about."""
        uri = params.text_document.uri
        if uri not in self.paths:
            return self.files.identify(self.to.path(uri))
        if self.to.uris[self.paths[uri]] != uri:
            self.take_text(uri)
        return self.paths[uri]

    def take_text(self, uri: str) -> None:
        """Makes an open document the one that stands for its file: its text counts, and edits go to it."""
        self.to.uris[self.paths[uri]] = uri
        self.files.edit(self.paths[uri], self.workspace.get_text_document(uri).source)

    def uris_of(self, path: Path) -> list[str]:
        return [uri for uri, other in self.paths.items() if other == path]

    def look_for_new_files(self) -> None:
        """Rescans, unless the editor reports the files that come and go."""
        if not self.can.watches_files:
            self.files.rescan()

    def cursor(self, params: Any) -> tuple[Path, int]:
        path = self.path(params)
        return path, self.to.offset(self.files.source(path), params.position)

    def target(self, params: Any) -> tuple[Path, Occurrence | None]:
        path, offset = self.cursor(params)
        return path, navigation.occurrence_at(self.files, path, offset)

    def check_soon(self, first: Path | None = None, *, is_typing: bool = False) -> None:
        """An edit may change what any open file means. They are checked one at a time, the edited one first."""
        self._unchecked = dict.fromkeys(path for path in [first, *self.files.open] if path and path in self.files.open)
        if is_typing and not self.can.watches_files:
            self.files.rescan_if_cheap()
        file = self.files.file(first) if first and is_typing and language_of(first) == "rdf" else None
        self._schedule(_LULL, isinstance(file, RdfFile) and file.is_large)

    def stop_checking(self) -> None:
        self._unchecked = {}
        self._schedule(0)

    def _schedule(self, delay: float, is_first_look: bool = False) -> None:
        if self._timer:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(delay, self._check_next, is_first_look) if self._unchecked else None

    def _check_next(self, is_first_look: bool) -> None:
        path = next(iter(self._unchecked))
        try:
            with log.timed("lsp", f"checking {path}"):
                self._check(path, is_first_look)
        except Exception as error:  # a timer calls this, so no request is there to fail
            self.protocol.show_error(error)

    def _check(self, path: Path, is_first_look: bool) -> None:
        """Sends a file's diagnostics. A large ontology gets a first look at once, and a full check in a pause."""
        if not is_first_look:
            del self._unchecked[path]
        try:
            found = [self.to.diagnostic(item) for item in self.files.diagnostics(path, first=is_first_look)]
        finally:
            self._schedule(_PAUSE if is_first_look else 0.001)
        if not is_first_look and language_of(path) != "python":
            _ = self.files.project(path).spec.vocabulary.completion_groups  # now, so that completion need not wait
        for gap in self.files.gaps:
            self.protocol.show_once(types.MessageType.Warning, f"{gap}, so some names may count as unknown")
        for warning in self.files.project_map.warnings:
            self.protocol.show_once(types.MessageType.Warning, warning.message)
        checked = self.workspace.get_text_document(self.to.uri(path))
        for document in map(self.workspace.get_text_document, self.uris_of(path)):
            if document.source == checked.source:
                params = types.PublishDiagnosticsParams(document.uri, found, document.version)
                self.text_document_publish_diagnostics(params)

    def warn_of_gaps(self) -> None:
        """Says so if an answer about the whole workspace rests on a search that missed files."""
        for gap in self.files.gaps:
            self.protocol.show(types.MessageType.Warning, f"{gap}, so some uses of the name may be missed")


@_on(types.INITIALIZE)
def _initialize(ls: Server, params: types.InitializeParams) -> None:
    ls.can = abilities_of(params.capabilities)
    if not ls.can.takes_code_actions:  # then LSP allows no options for them
        del ls.protocol.fm.feature_options[types.TEXT_DOCUMENT_CODE_ACTION]
    _start_log(ls, params.initialization_options)


def _start_log(ls: Server, options: object) -> None:
    """Starts the log that the initialization option `log` names. If that fails, the server works on without it."""
    name = options.get("log") if isinstance(options, dict) else None
    try:
        if name is not None and not isinstance(name, str):
            raise InputError(f"the initialization option 'log' must be the name of a file, not {name!r}")
        if name:
            log.start(Path(name))
    except InputError as error:
        ls.protocol.show_error(error)


@_on(types.SHUTDOWN)
def _shutdown(ls: Server, params: None) -> None:
    ls.is_shut_down = True
    ls.stop_checking()


@_on(types.INITIALIZED)
def _initialized(ls: Server, params: types.InitializedParams) -> None:
    ls.to = Translator(getattr(ls.workspace.position_encoding, "value", ls.workspace.position_encoding) or "utf-16")
    _folders_changed(ls, None)
    if ls.can.watches_files:
        patterns = [*(f"**/*{ending}" for ending in LANGUAGES), "**/semdbg.toml", "**/pyproject.toml", "**/.gitignore"]
        options = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher(glob) for glob in patterns])
        ls.client_register_capability(
            types.RegistrationParams([types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)])
        )


@_on(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
def _folders_changed(ls: Server, params: object) -> None:
    uris = [*ls.workspace.folders] or ([ls.workspace.root_uri] if ls.workspace.root_uri else [])
    ls.files.set_roots([ls.to.path(uri) for uri in uris])
    _files_changed(ls, None)


@_on(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _files_changed(ls: Server, params: object) -> None:
    ls.files.rescan()
    ls.check_soon()


@_on(types.TEXT_DOCUMENT_DID_SAVE)
def _saved(ls: Server, params: types.DidSaveTextDocumentParams) -> None:
    _files_changed(ls, None)


@_on(types.TEXT_DOCUMENT_DID_OPEN)
def _opened(ls: Server, params: types.DidOpenTextDocumentParams) -> None:
    document, name = params.text_document, ls.to.path(params.text_document.uri)
    if not language_of(name) and document.language_id in _ENDINGS:
        name = name.with_name(name.name + _ENDINGS[document.language_id])
    if language_of(name):
        if not is_editable(document.uri):
            ls.files.read_only.add(name)
        ls.files.include(name)
        ls.paths[document.uri] = ls.files.identify(name)
        ls.take_text(document.uri)
        ls.check_soon(ls.paths[document.uri])


@_on(types.TEXT_DOCUMENT_DID_CHANGE)
def _changed(ls: Server, params: types.DidChangeTextDocumentParams) -> None:
    if path := ls.paths.get(params.text_document.uri):
        ls.take_text(params.text_document.uri)
        ls.check_soon(path, is_typing=True)


@_on(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    if path := ls.paths.pop(params.text_document.uri, None):
        if others := ls.uris_of(path):
            ls.take_text(others[0])
        else:
            del ls.to.uris[path]
            ls.files.close(path)
        ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
        ls.check_soon()


@_on(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", ":", "?", "%", "$"]))
def _completion(ls: Server, params: types.CompletionParams) -> types.CompletionList:
    path, offset = ls.cursor(params)
    source = ls.files.source(path)
    found = ls.files.file(path).complete(offset, ls.files.project(path)) if language_of(path) else []
    ranges = {start: ls.to.range(source.place(start, offset)) for start in {item.start for item in found}}
    items = [
        types.CompletionItem(
            item.label,
            kind=_COMPLETION_KINDS[item.kind],
            detail=item.detail or None,
            sort_text=f"{rank:04}",
            text_edit=types.TextEdit(ranges[item.start], item.label),
        )
        for rank, item in enumerate(found)
    ]
    return types.CompletionList(len(found) >= MOST or source.text[offset - 1 : offset] != ".", items)


@_on(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
def _code_actions(ls: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    path, actions = ls.path(params), list[types.CodeAction]()
    if not ls.can.takes_code_actions or path in ls.files.read_only:
        return []
    is_preferred = True if ls.can.marks_preferred_actions else None
    for item in ls.files.diagnostics(path):
        shown = ls.to.diagnostic(item)
        if item.replacement and shown.range.start <= params.range.end and params.range.start <= shown.range.end:
            edit = types.WorkspaceEdit({params.text_document.uri: [types.TextEdit(shown.range, item.replacement)]})
            title = f"Change to {item.replacement}"
            actions.append(
                types.CodeAction(title, types.CodeActionKind.QuickFix, [shown], is_preferred=is_preferred, edit=edit)
            )
    return actions


@_on(types.TEXT_DOCUMENT_HOVER)
def _hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    path, target = ls.target(params)
    is_markdown = ls.can.hover_format == types.MarkupKind.Markdown
    text = hover_text(target, ls.files.project(path).spec, is_markdown=is_markdown) if target else None
    if not target or not text:
        return None
    return types.Hover(types.MarkupContent(ls.can.hover_format, text), ls.to.range(target.place))


@_on(types.TEXT_DOCUMENT_DEFINITION)
def _definition(ls: Server, params: types.DefinitionParams) -> list[types.Location]:
    ls.look_for_new_files()
    path, target = ls.target(params)
    return [ls.to.location(place) for place in navigation.definitions(ls.files, path, target)] if target else []


@_on(types.TEXT_DOCUMENT_REFERENCES)
def _references(ls: Server, params: types.ReferenceParams) -> list[types.Location]:
    ls.look_for_new_files()
    path, target = ls.target(params)
    if target is None:
        return []
    ls.warn_of_gaps()
    left_out = [] if params.context.include_declaration else navigation.definitions(ls.files, path, target)
    return [
        ls.to.location(found.place)
        for found in navigation.references(ls.files, path, target)
        if found.place not in left_out
    ]


@_on(types.TEXT_DOCUMENT_PREPARE_RENAME)
def _prepare_rename(ls: Server, params: types.PrepareRenameParams) -> types.Range | None:
    ls.look_for_new_files()
    path, target = ls.target(params)
    if target is None:
        return None
    try:
        navigation.check_renamable(ls.files, path, target)
    except InputError as error:
        raise JsonRpcException(error.message, REQUEST_FAILED) from None
    return ls.to.range(target.place)


@_on(types.TEXT_DOCUMENT_RENAME)
def _rename(ls: Server, params: types.RenameParams) -> types.WorkspaceEdit | None:
    ls.files.rescan()  # even with watchers, whose news may be late
    path, target = ls.target(params)
    if target is None:
        return None
    changes: dict[str, list[types.TextEdit]] = {}
    try:
        for place in navigation.rename(ls.files, path, target, params.new_name):
            changes.setdefault(ls.to.uri(place.source.path), []).append(
                types.TextEdit(ls.to.range(place), params.new_name)
            )
    except InputError as error:
        raise JsonRpcException(error.message, REQUEST_FAILED) from None
    ls.warn_of_gaps()
    return types.WorkspaceEdit(changes)


@_on(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _document_symbols(
    ls: Server, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    symbols, has_new_kinds = ls.files.file(ls.path(params)).symbols(), ls.can.has_new_document_symbol_kinds
    if ls.can.nests_symbols:
        return [ls.to.nested_symbol(symbol, has_new_kinds) for symbol in symbols]
    return [ls.to.flat_symbol(*pair, has_new_kinds) for pair in flattened(symbols)]


@_on(types.WORKSPACE_SYMBOL)
def _workspace_symbols(ls: Server, params: types.WorkspaceSymbolParams) -> list[types.SymbolInformation]:
    ls.look_for_new_files()
    paths = (path for path in ls.files.project_map.paths if language_of(path) != "python")
    symbols = (symbol for path in paths for symbol in ls.files.file(path).symbols())
    found = [pair for pair in flattened(symbols) if params.query.lower() in pair[0].name.lower()]
    if len(found) > _MOST_SYMBOLS:
        found.sort(key=lambda pair: len(pair[0].name))  # so that a name that is typed in full is never cut off
        text = f"a search for symbols lists at most {_MOST_SYMBOLS}; type more of the name to see others"
        ls.protocol.show_once(types.MessageType.Info, text)
    return [ls.to.flat_symbol(*pair, ls.can.has_new_workspace_symbol_kinds) for pair in found[:_MOST_SYMBOLS]]


@_on(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, types.SemanticTokensLegend(list(KINDS), []))
def _semantic_tokens(ls: Server, params: types.SemanticTokensParams) -> types.SemanticTokens | None:
    if language_of(ls.path(params)) == "python":  # an editor takes the colours of one server only
        return None
    data, previous = list[int](), types.Position(0, 0)
    for place, kind in coloured(ls.files, ls.path(params)):
        start = ls.to.position(place.source, place.start)
        column = start.character - previous.character if start.line == previous.line else start.character
        data += (start.line - previous.line, column, ls.to.width(place.text), KINDS.index(kind), 0)
        previous = start
    return types.SemanticTokens(data)


@_on(types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(trigger_characters=["(", ","]))
def _signature_help(ls: Server, params: types.SignatureHelpParams) -> types.SignatureHelp | None:
    path, offset = ls.cursor(params)
    file = ls.files.file(path)
    found = Cursor(file.program, offset).signatures() if isinstance(file, SmolFile) else []
    signatures = [
        types.SignatureInformation(
            f"{signature.name}({', '.join(signature.parameters)})",
            parameters=[types.ParameterInformation(name) for name in signature.parameters],
        )
        for signature in found
    ]
    return types.SignatureHelp(signatures, 0, found[0].active) if found else None


@_on(types.TEXT_DOCUMENT_FOLDING_RANGE)
def _folding(ls: Server, params: types.FoldingRangeParams) -> list[types.FoldingRange]:
    """A block's closing line stays in sight."""
    file = ls.files.file(ls.path(params))
    closing_lines = 1 if isinstance(file, SmolFile) else 0
    spans = ((span.start.line, span.end.line - closing_lines) for span in map(ls.to.range, file.blocks()))
    return [types.FoldingRange(start, end) for start, end in spans if end > start]


@_on(types.TEXT_DOCUMENT_FORMATTING)
def _formatting(ls: Server, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    file = ls.files.file(ls.path(params))
    if not isinstance(file, SmolFile) or file.parsed.errors:
        return None
    text = formatted(
        file.source.text, " " * params.options.tab_size if params.options.insert_spaces else "\t", file.program.is_typed
    )
    if text == file.source.text:
        return []
    has_crlf = "\r\n" in ls.workspace.get_text_document(params.text_document.uri).source
    whole = ls.to.range(file.source.place(0, len(file.source.text)))
    return [types.TextEdit(whole, text.replace("\n", "\r\n") if has_crlf else text)]
