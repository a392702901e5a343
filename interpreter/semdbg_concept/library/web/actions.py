"""Carries out the `HTML` functions in the browser, and updates the program's facts after each."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from semdbg_concept.computing.scopes import Context, Scope, Space
from semdbg_concept.computing.values import Value, shown, text_of
from semdbg_concept.library.web.browser import Browser
from semdbg_concept.library.web.facts import tables_of
from semdbg_concept.library.web.relations import element_fields, relations
from semdbg_concept.library.web.tabs import SETTLE_SECONDS, Tab
from semdbg_knowledge.config.hosts import refusal
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
from semdbg_knowledge.source.spelling import did_you_mean


@dataclass
class _Visit:
    """A tab, with a space of facts for each page that was opened or followed in it.

    The last space is that of the page now shown, whose id is `page`.
    """

    tab: Tab
    spaces: list[Space] = field(default_factory=list)
    page: int | None = None


class Actions:
    """The `HTML` functions of one run, which share a browser. Each takes the caller's scope first."""

    def __init__(self, machine: Context) -> None:
        self._machine = machine
        self._browser = Browser(machine.settings.allow_hosts, lambda: machine.check())
        machine.closing.callback(self._browser.close)
        self._relations = relations(machine.standard)
        self._visits: dict[str, _Visit] = {}
        self._next_id = 1
        self._reported: set[str] = set()

    def open(self, scope: Scope, address: Value, name: Value = None) -> None:
        url = self._url(address)
        visit = self._visits.setdefault(text_of(address if name is None else name), _Visit(Tab(self._browser)))
        self._browser.run(visit.tab.open(url), f"open {url}")
        self._read(visit, scope)

    def refresh(self, _: Scope, name: Value) -> None:
        self._read(self._named(name))

    def close(self, scope: Scope, name: Value) -> None:
        visit = self._named(name)
        del self._visits[text_of(name)]
        for space in visit.spaces:
            space.facts = {}
        # `concepts from function` makes no call that it has made before, so it must forget those that led here.
        for space in scope.space.visible():
            for key, imported in list(space.imports.items()):
                if imported.outer is None and any(each in imported.imports for each in visit.spaces):
                    del space.imports[key]
        self._browser.run(visit.tab.close(), "close the page")

    def follow(self, scope: Scope, element: Value) -> None:
        self._read(self._act(element, "followLink", "click"), scope)

    def click(self, _: Scope, element: Value) -> None:
        self._read(self._act(element, "click", "click"))

    def enter_text(self, _: Scope, element: Value, text: Value) -> None:
        self._read(self._act(element, "enterText", "fill", text_of(text)))

    def select(self, _: Scope, option: Value) -> None:
        self._read(self._act(option, "selectOption", "select"))

    def _url(self, address: Value) -> str:
        """The URL for an address or a file name. Raises an error if its host is not allowed."""
        if not isinstance(address, str):
            raise ProgramError(f"{shown(address)[:60]} is no address and no name of a file")
        if not re.match(r"[A-Za-z][\w+.-]+:", address):
            path = self._machine.locate(address, None)
            if not os.path.isfile(path):
                raise ProgramError(f"there is no file {address}; an address starts with http:// or https://")
            return path.as_uri()
        parts = urlsplit(address)
        is_local = parts.scheme == "file" and not parts.netloc and not re.match(r"[/\\]{2}", parts.path)
        if not is_local and (reason := refusal(address, self._browser.allowed)):
            raise ProgramError(reason)
        return address

    def _named(self, name: Value) -> _Visit:
        visit = self._visits.get(text_of(name))
        if not visit or not visit.spaces:
            raise ProgramError(f"no page is open as {shown(name)[:200]}{did_you_mean(text_of(name), self._visits)}")
        return visit

    def _act(self, element: Value, function: str, action: str, text: str = "") -> _Visit:
        fields = element_fields(element, function)
        visit = next((visit for visit in self._visits.values() if visit.page == fields["page"]), None)
        if not visit:
            raise ProgramError("this element is on a page that has been left or closed")
        self._browser.run(visit.tab.act(fields["id"], action, text), f"{action} this element")
        return visit

    def _read(self, visit: _Visit, declaring: Scope | None = None) -> None:
        """Reads the page into facts: new ones in the `declaring` scope, or else in place of the last ones."""
        try:
            page = self._browser.run(visit.tab.read(self._next_id, anew=bool(declaring)), "read the page")
        finally:
            refusals, self._browser.refusals = self._browser.refusals, []
        for reason in sorted(set(refusals) - self._reported):
            self._reported.add(reason)
            self._machine.warn(Diagnostic(f"a part of {page['url']} was not loaded: {reason}"))
        if visit.tab.is_busy:
            self._machine.warn(
                Diagnostic(f"{page['url']} is still loading after {SETTLE_SECONDS} s; it is read as it is")
            )
        if declaring:
            space = Space()
            visit.spaces.append(space)
            declaring.space.imports |= {self._relations: self._relations, space: space}
        visit.spaces[-1].facts = tables_of(page)
        visit.page, self._next_id = page["id"], page["next"]
