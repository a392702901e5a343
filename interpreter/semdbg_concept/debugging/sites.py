"""The statements at which a program can stop."""

from __future__ import annotations

from semdbg_concept.outline import TOP_LEVEL, Outline
from semdbg_concept.syntax.tree import Statement
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.states.runtime import Site

_NOT_STEPS = ("block", "function", "try")


class Sites:
    """Numbers the statements at which a program can stop.

    It is also the history's `Locator`: the history records a frame as the site at which it stands.
    """

    def __init__(self, outline: Outline, main: Source) -> None:
        self.all: list[Site] = []
        self.end = Site(-1, main.place(len(main.text.rstrip())), TOP_LEVEL)
        self._sites: dict[Statement, Site] = {}
        entered = set()
        for part, function in outline.parts():
            if isinstance(part, Statement) and part.kind not in _NOT_STEPS:
                is_first = function not in entered
                site = Site(len(self.all), part.place, function, is_first)
                self._sites[part] = site
                self.all.append(site)
                entered.add(function)

    def site(self, statement: Statement) -> Site:
        """A statement's site. In a file whose name is computed it has no index, so no breakpoint can name it."""
        return self._sites.get(statement) or Site(-1, statement.place, statement.place.file)

    def place(self, outline: Site) -> Place:
        return outline.place

    def function(self, outline: Site) -> str:
        return outline.method
