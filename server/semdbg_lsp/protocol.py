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

    def nested_symbol(self, symbol: Symbol, has_new_kinds: bool) -> types.DocumentSymbol:
        children = [self.nested_symbol(child, has_new_kinds) for child in symbol.children]
        ranges = self.range(symbol.extent), self.range(symbol.place)
        return types.DocumentSymbol(symbol.name, _kind(symbol, has_new_kinds), *ranges, children=children)

    def flat_symbol(self, symbol: Symbol, container: Symbol | None, has_new_kinds: bool) -> types.SymbolInformation:
        kind, location = _kind(symbol, has_new_kinds), self.location(symbol.place)
        return types.SymbolInformation(
            location, symbol.name, kind, container_name=container.name if container else None
        )


def is_editable(uri: str) -> bool:
    """Whether a document can be changed. One of any other scheme, such as `git:`, is a view of something else."""
    return uri.lower().startswith(("file:", "untitled:"))


def _kind(symbol: Symbol, has_new_kinds: bool) -> types.SymbolKind:
    """An editor that lists no kinds knows only those of LSP's first version, which end with `Array`."""
    kind = _SYMBOL_KINDS[symbol.kind]
    return kind if has_new_kinds or kind <= types.SymbolKind.Array else types.SymbolKind.Variable
