"""What an editor has said that it can take. In LSP, a capability that is left out is declined."""

from __future__ import annotations

from dataclasses import dataclass

from lsprotocol import types
from pygls.capabilities import get_capability  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Abilities:
    """Those of a client's capabilities that change our answers."""

    hover_format: types.MarkupKind = types.MarkupKind.PlainText
    nests_symbols: bool = False
    has_new_document_symbol_kinds: bool = False  # those after `Array`
    has_new_workspace_symbol_kinds: bool = False
    takes_code_actions: bool = False
    marks_preferred_actions: bool = False
    watches_files: bool = False


def abilities_of(capabilities: types.ClientCapabilities) -> Abilities:
    def has(name: str) -> bool:
        return bool(get_capability(capabilities, name))

    formats = get_capability(capabilities, "text_document.hover.content_format")  # the preferred one comes first
    return Abilities(
        hover_format=formats[0] if formats else types.MarkupKind.PlainText,
        nests_symbols=has("text_document.document_symbol.hierarchical_document_symbol_support"),
        has_new_document_symbol_kinds=has("text_document.document_symbol.symbol_kind.value_set"),
        has_new_workspace_symbol_kinds=has("workspace.symbol.symbol_kind.value_set"),
        takes_code_actions=has("text_document.code_action.code_action_literal_support"),
        marks_preferred_actions=has("text_document.code_action.is_preferred_support"),
        watches_files=has("workspace.did_change_watched_files.dynamic_registration"),
    )
