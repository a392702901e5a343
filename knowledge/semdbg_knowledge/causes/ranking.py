"""Weighs the evidence, and names the lines that are most likely to need the fix."""

from __future__ import annotations

from typing import NamedTuple

from semdbg_knowledge.causes.evidence import Case, Clues, Evidence
from semdbg_knowledge.source.places import Place

MOST = 5
# `python -m benchmarks.suspects.fitting` works these out, from the slips and bugs that are there for tuning.
WEIGHTS: dict[str, float] = {"broke": 1, "rare": 3, "slice": 2, "same object": 1, "origin": 1, "outside": -2}


class Suspect(NamedTuple):
    """A line that may need the fix. It is a guess. The line was about to run at `step`."""

    place: Place
    method: str
    reason: str
    step: int


def score(clues: Clues) -> float:
    return sum(WEIGHTS.get(name, 0) * strength for name, (strength, _) in clues.items())


def suspects_of(case: Case) -> list[Suspect]:
    """The best few, best first. Only a line against which something can be said in words is one."""
    evidence, found = Evidence(case), dict[tuple[str, int], Suspect]()
    for statement, clues in sorted(evidence.clues.items(), key=lambda item: -score(item[1])):
        place, run = statement.place, evidence.runs[statement]
        if len(found) < MOST and (reason := _reason(clues)):
            found.setdefault((place.file, place.line), Suspect(place, run.call.function.name, reason, run.step))
    return list(found.values())


def _reason(clues: Clues) -> str:
    """The words of the two clues that weigh most."""
    if "broke" in clues:  # which says all that these would
        clues = {name: clue for name, clue in clues.items() if name not in _WITH_THE_WRITE}
    ranked = sorted(clues, key=lambda name: (name != "broke", name in _VAGUE, -WEIGHTS.get(name, 0) * clues[name][0]))
    worded = [name for name in ranked if clues[name][1]]
    return "; ".join(dict.fromkeys(clues[name][1] for name in worded[:2] if name not in _VAGUE or name == worded[0]))


_WITH_THE_WRITE = ("wrote", "wrote last", "wrote later", "same object", "data", "slice", "made")
_VAGUE = ("same object", "data", "slice", "seldom", "shortly before", "shortly after")
