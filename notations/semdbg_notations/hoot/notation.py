"""HOOT as a notation: its watches, its files, and running them."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Draft, Watch
from semdbg_notations.hoot.completion import complete
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.parser import parse
from semdbg_notations.hoot.running import Runner
from semdbg_notations.hoot.theory import HootTheory
from semdbg_notations.hoot.tree import Module
from semdbg_notations.hoot.watch import watch_of
from semdbg_notations.running import Run


class HootNotation:
    """Parses `hoot:` watches, reads `.hoot` files as data or as ontologies, and runs them."""

    label = "hoot"
    run_options = ("--output", "--explain")

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._is_strict = settings.hoot_mode == "strict"

    def parse(self, body: Source, text: str, spec: Spec) -> Watch:
        module = _verified(parse(body, self._settings.max_nesting, is_watch=True))
        return watch_of(module.queries[0], text, spec, self._is_strict)

    def read(self, body: Source, spec: Spec) -> Draft:
        return Draft.of(self, body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return complete(text, offset, spec.vocabulary, (), is_watch=True)

    def document(self, source: Source) -> Document:
        return self._theory(source).document()

    def run(self, source: Source, run: Run) -> None:
        Runner(self._theory(source), self._settings, run).execute()

    def _theory(self, source: Source) -> HootTheory:
        """Reads the file with the HOOT files among the ontologies. Those keep their order whichever is being read."""
        settings = self._settings
        paths = (path for path in settings.ontologies if path.suffix.lower() == ".hoot")
        sources = [*(read_source(path, settings.max_source_size) for path in paths), source]
        modules = {each.path: _parsed_file(each.text, each.name, each.path, settings.max_nesting) for each in sources}
        return HootTheory(modules[source.path], list(modules.values()), Naming(settings.prefixes), self._is_strict)


@lru_cache(maxsize=8)
def _parsed_file(text: str, name: str, path: Path | None, max_nesting: int) -> Module:
    """Parses a file. It is cached, since each file is read for itself and again for each related file."""
    return _verified(parse(Source(text, name, path), max_nesting))


def _verified(module: Module) -> Module:
    if module.errors:
        raise module.errors[0]
    return module
