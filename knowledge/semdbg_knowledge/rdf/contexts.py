"""Puts the contexts that a JSON-LD file names in their places, since Oxigraph loads none."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

from semdbg_knowledge.rdf.uses import absolute
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source

# From a context's address to the address at which it was found, and its text. It raises InputError if it cannot.
ContextLoader = Callable[[str], tuple[str, str]]

_MAY_NAME_A_CONTEXT = re.compile(r'"@context"\s*:\s*["\[]|"@import"')
_MOST_CONTEXTS = 100  # that one reference may lead to


def with_contexts(source: Source, load: ContextLoader) -> str:
    """The JSON-LD text, with each context that it names by an address written out."""
    if not _MAY_NAME_A_CONTEXT.search(source.text):
        return source.text
    try:
        tree = json.loads(source.text)
        return json.dumps(_Inliner(source, load).node(tree))
    except json.JSONDecodeError as error:
        raise InputError(f"invalid JSON-LD: {error.msg.lower()}", source.place(error.pos)) from None
    except (RecursionError, ValueError):
        raise InputError("invalid JSON-LD: it nests too deeply, or a number is too long", source.place(0)) from None


class _Inliner:
    """Rewrites the tree of one file. Each `base` below is the address of the file or context that is being read."""

    def __init__(self, source: Source, load: ContextLoader) -> None:
        self._source = source
        self._load = load
        self._loaded: dict[str, list[Any]] = {}
        self._open: list[str] = []  # the addresses of the contexts that are being read, the outermost first

    def node(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return [self.node(item) for item in tree]
        if not isinstance(tree, dict) or "@value" in tree:
            return tree
        base = self._source.path.as_uri() if self._source.path else ""
        return {key: self._context(item, base) if key == "@context" else self.node(item) for key, item in tree.items()}

    def _context(self, context: Any, base: str) -> list[Any]:
        """The value of a `@context` as a list without addresses."""
        if isinstance(context, list):
            return [part for item in context for part in self._context(item, base)]
        if isinstance(context, str):
            return self._named(context, base)
        if not isinstance(context, dict):
            return [context]
        terms = {}
        if isinstance(context.get("@import"), str):
            for imported in self._named(context["@import"], base):
                terms.update(imported if isinstance(imported, dict) else {})
        for term, definition in context.items():
            if isinstance(definition, dict) and "@context" in definition:
                terms[term] = {**definition, "@context": self._context(definition["@context"], base)}
            elif term != "@import":
                terms[term] = definition
        return [terms]

    def _named(self, reference: str, base: str) -> list[Any]:
        try:
            address = absolute(reference, base)
            if address not in self._loaded:
                self._loaded[address] = self._read(address, base)
        except (InputError, ValueError) as error:
            cause = error.message if isinstance(error, InputError) else "it is no valid address"
            start = self._source.text.find(f'"{reference}"') + 1
            place = self._source.place(start, start + len(reference) if start else 0)
            raise InputError(f"cannot load the context {reference}: {cause}", place) from None
        return self._loaded[address]

    def _read(self, address: str, base: str) -> list[Any]:
        if address in self._open or len(self._open) > _MOST_CONTEXTS:
            raise InputError("it includes itself")
        if base.startswith("http") and not address.startswith(("http://", "https://")):
            raise InputError("a context from the web cannot name a local file")
        found_at, text = self._load(address)
        try:
            tree = json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(f"it is no JSON ({error.msg.lower()}, in its line {error.lineno})") from None
        if not isinstance(tree, dict) or "@context" not in tree:
            raise InputError('it has no "@context"')
        self._open.append(address)
        try:
            parts = self._context(tree["@context"], found_at)
        finally:
            self._open.pop()
        for part in parts:
            if isinstance(part, dict):
                part.pop("@base", None)  # JSON-LD ignores it in a context that was loaded
        return parts
