"""Finds the cell that the user means by `a.b`, `Class.b` or `a[key]`, for `who`, `origin` and `break-on`."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from typing import NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG, PROG
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import InputError, UnknownPastError
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.states.copies.nodes import Entry, HeapNode
from semdbg_knowledge.states.runtime import Runtime, Storing
from semdbg_knowledge.watches.evaluator import WatchEvaluator

_PATH_FROM_A_NUMBER = re.compile(r"\w*#[0-9]+[.\[]")


class NamedCell(NamedTuple):
    """Where a value is stored. For an element, the `subject` is its entry.

    The `heir` is the instance through which the user has named an attribute of a class.
    """

    subject: Node
    predicate: Iri
    heir: Node | None = None


class CellFinder:
    """`evaluate` gives the value of a part of the text, in the frame that the user has selected."""

    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, evaluate: Callable[[str], Node]) -> None:
        self._evaluator, self._evaluate = evaluator, evaluate
        self._storing = runtime if isinstance(runtime, Storing) else None

    def find(self, text: str) -> NamedCell:
        text = text.strip()
        if self._storing and (subscript := _split_subscript(text)):
            return self._element(*subscript)
        holder, _, name = text.rpartition(".")
        if not holder:
            examples = "node.parent, Node#7.parent or items[0]" if self._storing else "this.parent or Node#7.parent"
            raise InputError(f"a field is needed, such as {examples}, not '{text}'")
        return self._field(holder.strip(), name.strip())

    def _value(self, text: str) -> Node:
        if not _PATH_FROM_A_NUMBER.match(text):  # which Python would take for a name and a comment
            return self._evaluate(text)
        cell = self.find(text)
        return next(iter(self._evaluator.state.reader(cell.predicate)(cell.subject)))

    def _field(self, holder: str, name: str) -> NamedCell:
        storing = self._storing
        try:
            node = self._value(holder)
        except UnknownPastError:  # the past has no value for the name of a class
            if storing and (found := storing.find_attribute(holder, name)):
                return NamedCell(*found)
            raise
        shown = self._evaluator.display.brief(node)
        if storing and isinstance(node, HeapNode) and (found := storing.find_attribute(node, name)):
            is_heir = found[0] is not node and node.content.defaults.get(PROG[found[1].local]) is not None
            return NamedCell(*found, heir=node if is_heir else None)
        names = [field for field, _ in self._evaluator.state.fields(node)]
        if name in names:
            return NamedCell(node, PROG[name])
        if storing and isinstance(node, HeapNode) and (what := storing.computed_attribute(node, name)):
            stored = f"_{name}" if f"_{name}" in names else None
            advice = f"name an attribute that it reads{f', such as {holder}.{stored}' if stored else ''}"
            raise InputError(f"{name} of {shown} is {what}, so it is computed and not stored; {advice}")
        if f'["{name}"]' in names or f"[{name}]" in names:
            key = name if f"[{name}]" in names else f'"{name}"'
            raise InputError(f"{shown} has no field {name}: did you mean {holder}[{key}]?")
        raise InputError(f"{shown} has no field {name}{did_you_mean(name, names)}")

    def _element(self, holder: str, index: ast.expr) -> NamedCell:
        if isinstance(index, ast.Slice):
            raise InputError("one element is needed, not a slice")
        node = self._value(holder)
        shown = self._evaluator.display.brief(node)
        if not isinstance(node, HeapNode) or node.content.cls.container not in ("sequence", "mapping"):
            raise InputError(f"{shown} stores no elements under keys, as a list or a dict does")
        key = self._key(index)
        if node.content.cls.container == "sequence" and type(key) is int and key < 0:
            key += len(node.content.members)
        entry: Entry | None = next((each for each in node.entries() if _is_key(each.key, key)), None)
        if entry is None:
            raise InputError(f"{shown} has no element [{ast.unparse(index)}]")
        return NamedCell(entry, DBG.value)

    def _key(self, index: ast.expr) -> object:
        """A node; or for a tuple, which would be a new object, the list of its parts."""
        return list(map(self._key, index.elts)) if isinstance(index, ast.Tuple) else self._evaluate(ast.unparse(index))


def _is_key(node: Node, key: object) -> bool:
    if node == key:
        return True
    if _is_tuple(key) and isinstance(key, HeapNode):
        key = list(key.content.members)
    if not (isinstance(key, list) and isinstance(node, HeapNode) and _is_tuple(node)):
        return False
    return len(key) == len(node.content.members) and all(map(_is_key, node.content.members, key))


def _is_tuple(node: object) -> bool:
    return isinstance(node, HeapNode) and PROG["tuple"] in node.content.cls.answers_to


def _split_subscript(text: str) -> tuple[str, ast.expr] | None:
    """The text before the last brackets, and what is in them. The former need not be Python, as `list#3` is not."""
    starts = [match.start() for match in re.finditer(r"\[", text)] if text.endswith("]") else []
    for start in (start for start in starts if start):
        try:
            whole = ast.parse(f"_{text[start:]}", mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        if isinstance(whole, ast.Subscript) and isinstance(whole.value, ast.Name):
            return text[:start].strip(), whole.slice
    return None
