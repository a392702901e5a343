"""Breakpoints on statements and on fields, with their conditions, hit counts and log messages."""

from __future__ import annotations

import operator
import os
import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from semdbg_knowledge.rdf.namespaces import PROG, RDFS, SMOL
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import InputError, either
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.states.excursions import standing_at
from semdbg_knowledge.states.runtime import Runtime, Searchable, Site, Write
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch

_numbers = count(1)
_HIT_TESTS: dict[str, Callable[[int, int], bool]] = {
    **dict.fromkeys(("", "=", "=="), operator.eq),
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "%": lambda hits, every: hits % every == 0,
}


class Hits:
    """A breakpoint's hit count, with the condition on it, such as `>= 3` or `% 2`.

    It keeps the step of each hit, so that a stretch of the run counts the same when it is replayed.
    """

    def __init__(self, condition: str | None = None) -> None:
        self.steps: list[int] = []
        match = re.fullmatch(r"\s*([<>=]=?|%|)\s*([0-9]{1,18})\s*", condition or ">0")
        if not match or (match[1] == "%" and not int(match[2])):
            raise InputError(f"a hit count is a number, alone or after one of = < <= > >= %, not '{condition}'")
        self._test, self._number = _HIT_TESTS[match[1]], int(match[2])

    def __contains__(self, step: int) -> bool:
        index = bisect_left(self.steps, step)
        return self.steps[index : index + 1] == [step]

    def stops_at(self, step: int) -> bool:
        """Records a hit at the step, and says whether the count up to there meets the condition."""
        index = bisect_left(self.steps, step)
        if step not in self:
            self.steps.insert(index, step)
        return self._test(index + 1, self._number)

    def forget_after(self, step: int) -> None:
        del self.steps[bisect_left(self.steps, step + 1) :]


@dataclass(eq=False, kw_only=True)
class Breakpoint:
    """What all kinds of breakpoint share: a condition, a hit count and a number to name it by.

    With a `log` message, made of texts and watches, it is a logpoint, which prints instead of stopping.
    """

    description: str
    condition: Watch | None = None
    hits: Hits = field(default_factory=Hits)
    log: Sequence[str | Watch] | None = None
    number: int = field(default_factory=lambda: next(_numbers))


@dataclass(eq=False, kw_only=True)
class SiteBreakpoint(Breakpoint):
    """Stops before any of these statements, given by their indexes. With `is_method`, only on entering the method."""

    sites: frozenset[int]
    is_method: bool = False


@dataclass(eq=False, kw_only=True)
class FieldBreakpoint(Breakpoint):
    """Stops after each write to one field of one object."""

    subject: Node
    predicate: Iri

    def write(self, runtime: Runtime) -> Write | None:
        """The one that has led to the present step, if any."""
        writes = reversed(runtime.writes(runtime.step, {self.subject}))
        names = (self.predicate, SMOL[self.predicate.local])  # the latter for a simulation unit's `time` and `role`
        return next((write for write in writes if write.predicate in names), None)


@dataclass(eq=False, kw_only=True)
class ElementBreakpoint(FieldBreakpoint):
    """Stops after each change to what a container has under one key. Its `subject` is that entry.

    An element of a list also changes when one before it is inserted or removed.
    """

    container: Node

    def write(self, runtime: Runtime) -> Write | None:
        writes = runtime.writes(runtime.step, {self.subject, self.container})
        if not writes:
            return None
        new = self._value(runtime)
        with standing_at(runtime, runtime.step - 1):
            old = self._value(runtime)
        change = writes[-1]._replace(subject=self.subject, predicate=self.predicate, old=old)
        return None if old == new else change._replace(new=NULL if new is None else new)

    def _value(self, runtime: Runtime) -> Node | None:
        runtime.variables(runtime.depth)  # which brings the state up to date
        return next(iter(runtime.state.reader(self.predicate)(self.subject)), None)


def source_named(runtime: Runtime, name: str) -> Source | None:
    """The program's file that has this path, or else one whose path ends with it."""
    if isinstance(runtime, Searchable):
        runtime.find_file(name)
    sources = dict.fromkeys([runtime.source, *(site.place.source for site in runtime.sites)])
    # Paths are compared, not strings, since Windows ignores case.
    named, real = Path(name), Path(os.path.realpath(name.replace("\0", "")))
    exact = (source for source in sources if source.path and Path(os.path.realpath(source.path)) == real)
    ending = (source for source in sources if source.path and Path(*source.path.parts[-len(named.parts) :]) == named)
    return next(chain(exact, ending), None)


def runnable_sites(runtime: Runtime, source: Source) -> list[Site]:
    return [site for site in runtime.sites if site.can_run and site.place.source.path == source.path]


def sites_on(runtime: Runtime, source: Source, line: int) -> list[Site]:
    """The first statement of each method that has one on this line."""
    found: dict[str, Site] = {}
    for site in runnable_sites(runtime, source):
        if site.place.line == line:
            found.setdefault(site.method, site)
    return list(found.values())


def sites_from(runtime: Runtime, source: Source, line: int, column: int | None = None) -> list[Site]:
    """The statement that covers the place, else the next one in the text."""
    runnable = runnable_sites(runtime, source)
    if column:
        on_line = [site for site in runnable if site.place.line == line and site.place.column <= column]
        if on_line:
            return on_line[-1:]
    covering = [site for site in runnable if site.place.line < line <= site.place.source.place(site.place.end).line]
    later = min((site.place.line for site in runnable if site.place.line >= line), default=0)
    if covering and later != line:
        return covering[-1:]
    return sites_on(runtime, source, later)


def method_sites(runtime: Runtime, name: str) -> list[Site]:
    """All statements of the methods called `add`, or of `Node.add`."""
    name = name.strip().removesuffix("()")
    if isinstance(runtime, Searchable):
        runtime.find_method(name)
    sites = [site for site in runtime.sites if name in (site.method, site.method.rpartition(".")[2])]
    if not sites:
        cls, _, own = name.rpartition(".")
        above = {f"{upper.local}.{own}" for upper in _ancestors(runtime, PROG[cls])}
        if inherited := sorted(above & {site.method for site in runtime.sites}):
            raise InputError(f"{cls} only inherits {own}: did you mean {either(inherited)}?")
        known = {site.method if "." in name else site.method.rpartition(".")[2] for site in runtime.sites}
        raise InputError(f"the program has no method {name}{did_you_mean(name, known)}")
    return sites


def _ancestors(runtime: Runtime, cls: Iri) -> list[Iri]:
    found, parents = [cls], runtime.state.reader(RDFS.subClassOf)
    for known in found:
        found += [upper for upper in parents(known) if isinstance(upper, Iri) and upper not in found]
    return found[1:]


def log_message(evaluator: WatchEvaluator, text: str) -> list[str | Watch]:
    """Splits a message at its `{watch}` parts. A query's own braces nest inside."""
    parts: list[str | Watch] = []
    depth = start = 0
    for position, character in enumerate(text):
        if character == "{":
            depth += 1
            if depth == 1:
                parts.append(text[start:position])
                start = position
        elif character == "}" and depth:
            depth -= 1
            if not depth:
                parts.append(evaluator.parse(text[start + 1 : position]))
                start = position + 1
    return [*parts, text[start:]]
