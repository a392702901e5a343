"""Weighs the clues, and names the lines that are most likely to need the fix."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from semdbg_knowledge.causes import flow_clues, line_clues, write_clues
from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.statements import Statement
from semdbg_knowledge.states.traces import Run

MOST = 5
_BLAMED = 4  # the lowest place that the blamed line can have
_CROWDING = 0.5  # what a line loses for each suspect before it in the same function
Clues = dict[str, tuple[float, str]]  # by name, the strength and the reason
# `python -m benchmarks.suspects.fitting` works these out, from the slips and bugs that are there for tuning.
WEIGHTS: dict[str, float] = {
    "before the cut": 2.2, "tests a field": 2.1, "always idle": 2.0, "made": 1.6, "skipped": 1.6, "caller": 1.5,
    "never": 1.5, "twice": 1.5, "failed": 1.3, "inside": 1.2, "unused": 1.2, "after": 0.9, "never set": 0.9,
    "shortly before": 0.9, "helper's caller": 0.8, "seldom": 0.8, "broke another": 0.7, "involved call": 0.6,
    "broke": 0.5, "number": 0.5, "rare": 0.5, "same holder": 0.5, "handles": 0.4, "same call": 0.4, "same field": 0.4,
    "origin's call": 0.3, "stores": 0.3, "wrote later": 0.3, "compares": 0.2, "shortly after": 0.2, "test": 0.2,
    "boundary": 0.1, "cut short": 0.1, "data": 0.1, "fed a failure": 0.1, "guards": 0.1, "left out": 0.1,
    "new way": 0.1, "one-sided": 0.1, "orders": 0.1, "origin": 0.1, "self-link": 0.1, "slice": 0.1,
    "writer's caller": 0.1, "wrote": 0.1, "wrote earlier": 0.1, "return": -0.6, "raise": -0.7, "idle": -1.2,
}  # fmt: skip
_FINDERS = (
    *(write_clues.of_footprint, write_clues.of_omissions, write_clues.of_oddities),
    *(flow_clues.of_values, flow_clues.of_tests, flow_clues.of_exceptions, line_clues.of_place),
)
_IMPLIED_BY_BREAKING = ("wrote", "wrote earlier", "wrote later", "origin", "made", "broke another", "before the cut")
_VAGUE = ("same holder", "data", "slice", "seldom", "shortly before", "shortly after")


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
        self._case = case
        for finder in _FINDERS:
            self._add(finder(case))
        runs = list(self.runs.values())
        self._add(line_clues.of_text(case, runs))
        self._add(line_clues.of_rarity(case, runs))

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
    """The best few, best first. Only a line against which something can be said in words is one."""
    scores = {
        statement: score(clues)
        for statement, clues in evidence.clues.items()
        if statement.is_written and _reason(clues)
    }
    found: list[Suspect] = []
    while scores and len(found) < MOST:
        blamed = [each for each in scores if "broke" in evidence.clues[each]] if len(found) == _BLAMED - 1 else []
        best = max(blamed or scores, key=scores.__getitem__)
        place, run = best.place, evidence.runs[best]
        found.append(Suspect(place, run.call.function.name, _reason(evidence.clues[best]), run.step))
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
    names.sort(key=lambda name: (name != "broke", name in _VAGUE, -WEIGHTS.get(name, 0) * clues[name][0]))
    words = (clues[name][1] for name in names if name not in _VAGUE or name == names[0])
    return "; ".join(list(dict.fromkeys(words))[:2])
