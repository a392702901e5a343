"""The prefixes that watches may use, and IRIs shortened with them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import PREDECLARED, PROG
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import Diagnostic

_PLAIN_LOCAL = re.compile(r"(\w([\w.-]*[\w-])?)?")


class Prefixes:
    """The table of prefixes by which watches are read and IRIs are shortened.

    The user's `given` prefixes override those of the loaded files, which override the predeclared ones. Among the
    files, the first to declare a prefix wins. `defaults` are all the namespaces that `:` can stand for, in order.
    """

    def __init__(self, documents: Iterable[Document] = (), given: Mapping[str, str] | None = None) -> None:
        given = given or {}
        self.warnings: list[Diagnostic] = []
        self.defaults: list[str] = [given[""]] if "" in given else []
        declared: dict[str, Document] = {}
        for document in documents:
            for prefix, iri in document.prefixes.items():
                if not prefix:
                    self.defaults.append(iri)
                elif prefix not in given:
                    first = declared.setdefault(prefix, document)
                    if first.prefixes[prefix] != iri:
                        self._warn_of_conflict(prefix, first, document)
        self.defaults = list(dict.fromkeys([*self.defaults, PROG.base]))
        self.table = {**PREDECLARED, **{prefix: first.prefixes[prefix] for prefix, first in declared.items()}, **given}
        self.table[""] = self.defaults[0]
        # Later entries win, so `:` is used only for a namespace that has no other prefix.
        default_first = sorted(self.table.items(), key=lambda item: item[0] != "")
        self._by_namespace = {iri: prefix for prefix, iri in default_first}

    def _warn_of_conflict(self, prefix: str, first: Document, second: Document) -> None:
        declaration = re.search(rf"(?<![\w-]){re.escape(prefix)}(?=[:=\"])", second.source.text)
        message = (
            f"the prefix {prefix}: is <{second.prefixes[prefix]}> here but <{first.prefixes[prefix]}> in "
            f"{first.source.name}; watches use the latter"
        )
        start, end = declaration.span() if declaration else (0, 0)
        self.warnings.append(Diagnostic(message, second.source.place(start, end)))

    def expand(self, prefix: str, local: str, is_known: Callable[[Iri], bool]) -> Iri | None:
        """The IRI of a prefixed name, or None if the prefix is not declared.

        A name with the prefix `:` is looked for in each file's own default namespace, and last in `prog:`.
        """
        if prefix:
            return Iri(self.table[prefix] + local) if prefix in self.table else None
        choices = [Iri(namespace + local) for namespace in self.defaults]
        return next((iri for iri in choices if is_known(iri)), choices[-1])

    def shorten(self, iri: str, own: Mapping[str, str] | None = None) -> str:
        """The IRI as a prefixed name where it has one. `own` are prefixes to try first."""
        by_namespace = {**self._by_namespace, **{iri: key for key, iri in own.items()}} if own else self._by_namespace
        cut = max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1
        if iri[:cut] in by_namespace and _PLAIN_LOCAL.fullmatch(iri, cut):
            return f"{by_namespace[iri[:cut]]}:{iri[cut:]}"
        return f"<{iri}>"
