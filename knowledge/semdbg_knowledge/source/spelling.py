"""Finds the name that was meant."""

from __future__ import annotations

from collections.abc import Iterable


def nearest(word: str, known: Iterable[str]) -> list[tuple[float, str]]:
    """The known words that a slip could have turned into this one, each after its distance, the likeliest first."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    def distance(other: str, slips: int) -> float:
        # Among equally distant words, prefer the same letters in another order, then a letter lost, then the same case.
        shuffled = sorted(other.lower()) == sorted(word.lower())
        return slips + 0.2 * (not shuffled) + 0.1 * (len(other) <= len(word)) + 0.01 * OSA.distance(word, other)

    most = min(3, (len(word) + 1) // 3)
    found = process.extract(word, list(known), scorer=OSA.distance, processor=str.lower, score_cutoff=most, limit=30)
    return sorted((distance(other, int(slips)), other) for other, slips, _ in found)


def closest(word: str, known: Iterable[str]) -> str | None:
    found = nearest(word, known)
    return found[0][1] if found else None


def is_typo(distance: float) -> bool:
    """Whether a distance from `nearest` is that of one slip of the finger: close enough to warn of a valid name."""
    return distance < 2


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    other = closest(word, known)
    return f": did you mean {other}?" if other else ""
