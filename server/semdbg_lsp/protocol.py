"""Converts between our places and LSP's positions and URIs. Only this module knows of position encodings."""

from __future__ import annotations

import os
from pathlib import Path

from lsprotocol import types
from pygls.uris import from_fs_path, to_fs_path

from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_lsp.analysis import Symbol

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
_SYMBOL_KINDS = {kind.name.lower(): kind for kind in types.SymbolKind}


class Translator:
    """Converts for one editor, in the encoding agreed with it. `uris` remembers how it spells each open file."""

    def __init__(self, encoding: str = "utf-16") -> None:
        self.uris: dict[Path, str] = {}
        self._codec, self._unit = _CODECS[encoding]

    def path(self, uri: str) -> Path:
        """The path for a URI. A document with no file of its own is given a name that no file has."""
        name = to_fs_path(uri) if uri.startswith("file:") else None
        return Path(os.path.abspath(name or f"/{uri.replace('/', '-').replace(':', '-')}"))

    def uri(self, path: Path | None) -> str:
        assert path
        return self.uris.get(path) or from_fs_path(str(path)) or path.as_uri()

    def width(self, text: str) -> int:
        """The length of a text in the editor's code units."""
        return len(text) if text.isascii() else len(text.encode(self._codec, "surrogatepass")) // self._unit

    def offset(self, source: Source, position: types.Position) -> int:
        if position.line >= len(source.line_starts):
            return len(source.text)
        line = source.line_text(position.line + 1).encode(self._codec, "surrogatepass")
        before = line[: position.character * self._unit].decode(self._codec, "ignore")
        return source.line_starts[position.line] + len(before)

    def position(self, source: Source, offset: int) -> types.Position:
        line = source.place(offset).line - 1
        return types.Position(line, self.width(source.text[source.line_starts[line] : offset]))

    def range(self, place: Place) -> types.Range:
        place = place.outermost()
        return types.Range(self.position(place.source, place.start), self.position(place.source, place.end))

    def location(self, place: Place) -> types.Location:
        return types.Location(self.uri(place.source.path), self.range(place))

    def diagnostic(self, found: Diagnostic) -> types.Diagnostic:
        assert found.place
        severity = types.DiagnosticSeverity.Error if found.severity == "error" else types.DiagnosticSeverity.Warning
        return types.Diagnostic(self.range(found.place), found.message, severity, source="semdbg")

    def document_symbol(self, symbol: Symbol) -> types.DocumentSymbol:
        children = [self.document_symbol(child) for child in symbol.children]
        ranges = self.range(symbol.extent), self.range(symbol.place)
        return types.DocumentSymbol(symbol.name, _SYMBOL_KINDS[symbol.kind], *ranges, children=children)

    def workspace_symbol(self, symbol: Symbol, container: Symbol | None) -> types.SymbolInformation:
        kind, location = _SYMBOL_KINDS[symbol.kind], self.location(symbol.place)
        return types.SymbolInformation(
            location, symbol.name, kind, container_name=container.name if container else None
        )
