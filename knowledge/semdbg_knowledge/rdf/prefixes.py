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
    """The predeclared prefixes, then those of the loaded files (the first to declare one wins), then the user's."""

    def __init__(self, documents: Iterable[Document] = (), given: Mapping[str, str] | None = None) -> None:
        given = given or {}
        self.warnings: list[Diagnostic] = []
        self.defaults: list[str] = [given[""]] if "" in given else []
        declared: dict[str, Document] = {}
        for document in documents:
            for prefix, iri in document.prefixes.items():
                if not prefix:
                    self.defaults.append(iri)
                elif prefix not in given and declared.setdefault(prefix, document).prefixes[prefix] != iri:
                    self._disagree(prefix, declared[prefix], document)
        self.defaults = list(dict.fromkeys([*self.defaults, PROG.base]))
        self.table = {**PREDECLARED, **{prefix: first.prefixes[prefix] for prefix, first in declared.items()}, **given}
        self.table[""] = self.defaults[0]
        self._by_namespace = {iri: prefix for prefix, iri in sorted(self.table.items(), key=lambda item: item[0] != "")}

    def _disagree(self, prefix: str, first: Document, second: Document) -> None:
        declaration = re.search(rf"(?<![\w-]){re.escape(prefix)}(?=[:=\"])", second.source.text)
        message = (
            f"the prefix {prefix}: is <{second.prefixes[prefix]}> here but <{first.prefixes[prefix]}> in "
            f"{first.source.name}; watches use the latter"
        )
        self.warnings.append(Diagnostic(message, second.source.place(*declaration.span() if declaration else (0, 0))))

    def expand(self, prefix: str, local: str, is_known: Callable[[Iri], bool]) -> Iri | None:
        """A name with the prefix `:` is looked for in each file's own default namespace, and last in `prog:`."""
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
