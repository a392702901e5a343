"""Weighs the clues, and names the lines that are most likely to need the fix."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from semdbg_knowledge.causes import (
    branch_clues,
    failure_clues,
    flow_clues,
    habit_clues,
    line_clues,
    link_clues,
    text_clues,
    twin_clues,
    write_clues,
)
from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.statements import Statement
from semdbg_knowledge.states.traces import Run

MOST = 5
_BLAMED, _BLAMED_HELPER = 2, 4  # the lowest place that the blamed line can have; and if it is all that its call does
_CROWDING = 0.2  # what a line loses for each suspect before it in the same function
Clues = dict[str, tuple[float, str]]  # by name, the strength and the reason
# `python -m benchmarks.suspects.fitting` works these out, from the slips and bugs that are there for tuning.
WEIGHTS: dict[str, float] = {
    "always idle": 2.5, "before a refusal": 2.5, "lacks the field": 2.5, "passes over": 2.5, "pointless": 2.5,
    "new field": 2.2, "set another": 2.0, "same argument": 1.9, "beside a lone link": 1.8, "wrong link back": 1.8,
    "unlike its twin": 1.7, "tested the null": 1.6, "in the crashed call": 1.5, "left as it was": 1.5,
    "never read": 1.5, "constant": 1.3, "before the crash": 1.2, "seldom": 1.2, "unused": 1.2, "handles two": 1.1,
    "unset": 1.1, "let it crash": 1.0, "negative index": 1.0, "new relation": 1.0, "rare": 1.0, "after": 0.9,
    "caller": 0.9, "compares both": 0.9, "new in this operation": 0.9, "shortly before": 0.9, "arithmetic": 0.8,
    "broke": 0.8, "crashed": 0.8, "inside": 0.8, "compares": 0.7, "helper's caller": 0.7, "no link back": 0.7,
    "odd value": 0.7, "orders": 0.7, "self-link": 0.7, "tests a field": 0.7, "failed": 0.6, "fed the named": 0.6,
    "named value": 0.6, "never taken": 0.6, "number": 0.6, "cut a link": 0.5, "handles": 0.5, "made": 0.5,
    "never set": 0.5, "out of order": 0.5, "twice": 0.5, "broke another": 0.4, "fed a failure": 0.4, "never": 0.4,
    "wrote": 0.4, "cut short": 0.3, "fed the crash": 0.3, "same call": 0.3, "shortly after": 0.2, "before the cut": 0.1,
    "data": 0.1, "left out": 0.1, "origin": 0.1, "same holder": 0.1, "skipped": 0.1, "slice": 0.1, "wrote earlier": 0.1,
    "raise": -0.7, "return": -0.7, "routine": -1.3, "idle": -1.8,
}  # fmt: skip
_FINDERS = (
    *(write_clues.of_footprint, write_clues.of_omissions, write_clues.of_oddities, link_clues.of_links),
    *(flow_clues.of_values, flow_clues.of_named, flow_clues.of_order),
    *(branch_clues.of_branches, branch_clues.of_comparisons, line_clues.of_place, habit_clues.of_fields),
    *(failure_clues.of_exceptions, failure_clues.of_crash),
)
_JUDGES = (text_clues.of_kind, text_clues.of_slips, twin_clues.of_twins, habit_clues.of_rarity)
_IMPLIED_BY_BREAKING = ("wrote", "wrote earlier", "origin", "made", "broke another", "before the cut")
_QUOTED = re.compile("`([^`]*)`")
_FOREMOST = ("broke", "crashed")  # a reason always gives these
_VAGUE = ("same holder", "handles two", "data", "slice", "seldom", "shortly before", "shortly after")


class Suspect(NamedTuple):
    """A line that may need the fix. It is a guess. The line was about to run at `step`."""

    place: Place
    method: str
    reason: str
    step: int


class Evidence:
    """The clues of one case, by statement. Of several runs of a statement, the strongest counts for each clue."""

    def __init__(self, case: Case) -> None:
        self.clues: dict[Statement, Clues] = {}
        self.runs: dict[Statement, Run] = {}  # the run of each that is nearest to the write
        self.is_in_helper = line_clues.is_helper(case.breaking.call)
        self._case = case
        for finder in _FINDERS:
            self._add(finder(case))
        runs = list(self.runs.values())
        for judge in _JUDGES:
            self._add(judge(case, runs))

    def candidates(self) -> dict[Statement, Clues]:
        """Only a line against which something can be said in words can be a suspect."""
        return {statement: clues for statement, clues in self.clues.items() if statement.is_written and _reason(clues)}

    def reason(self, statement: Statement) -> str:
        """Why the statement is suspected, with each name that it quotes as the user knows it."""
        field_name = self._case.trace.reader.field_name
        return _QUOTED.sub(lambda match: f"`{field_name(match[1])}`", _reason(self.clues[statement]))

    def _add(self, found: Iterable[Clue]) -> None:
        index = self._case.breaking.index
        for run, name, strength, reason in found:
            statement = self._case.values.statement(run)
            if strength > self.clues.get(statement, {}).get(name, (0, ""))[0]:
                self.clues.setdefault(statement, {})[name] = strength, reason
            if strength and abs(run.index - index) <= abs(self.runs.get(statement, run).index - index):
                self.runs[statement] = run


def score(clues: Clues) -> float:
    return sum(WEIGHTS.get(name, 0) * strength for name, (strength, _) in clues.items())


def suspects_of(case: Case) -> list[Suspect]:
    return best_of(Evidence(case))


def best_of(evidence: Evidence) -> list[Suspect]:
    """The best few, best first."""
    scores = {statement: score(clues) for statement, clues in evidence.candidates().items()}
    found: list[Suspect] = []
    lowest = _BLAMED_HELPER if evidence.is_in_helper else _BLAMED
    while scores and len(found) < MOST:
        blamed = [each for each in scores if "broke" in evidence.clues[each]] if len(found) == lowest - 1 else []
        best = max(blamed or scores, key=scores.__getitem__)
        place, run = best.place, evidence.runs[best]
        found.append(Suspect(place, run.call.function.name, evidence.reason(best), run.step))
        scores = {
            statement: value - _CROWDING * (evidence.runs[statement].call.function is run.call.function)
            for statement, value in scores.items()
            if (statement.place.file, statement.place.line) != (place.file, place.line)
        }
    return found


def _reason(clues: Clues) -> str:
    """The words of the two clues that weigh most. A vague one is given only if there is no other."""
    names = [name for name in clues if clues[name][1] and not ("broke" in clues and name in _IMPLIED_BY_BREAKING)]
    names = [name for name in names if WEIGHTS.get(name, 0) >= 0]
    names.sort(key=lambda name: (name not in _FOREMOST, name in _VAGUE, -WEIGHTS.get(name, 0) * clues[name][0]))
    words = (clues[name][1] for name in names if name not in _VAGUE or name == names[0])
    return "; ".join(list(dict.fromkeys(words))[:2])
