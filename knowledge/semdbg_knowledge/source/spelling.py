"""Finds the name that was meant by a misspelt one."""

from __future__ import annotations

from collections.abc import Iterable


def nearest(word: str, known: Iterable[str]) -> list[tuple[float, str]]:
    """The known words of which this one could be a misspelling, as pairs of distance and word, the likeliest first.

    A distance is the number of typos, ignoring case, plus a fraction that breaks ties. A typo is a letter added, lost
    or replaced, or two letters swapped. Longer words may have more typos, up to three.
    """
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    def distance(other: str, typos: int) -> float:
        # Among equally distant words, prefer the same letters in another order, then a letter lost, then the same case.
        total: float = typos
        if sorted(other.lower()) != sorted(word.lower()):
            total += 0.2
        if len(other) <= len(word):
            total += 0.1
        return total + 0.01 * OSA.distance(word, other)

    most = min(3, (len(word) + 1) // 3)
    found = process.extract(word, list(known), scorer=OSA.distance, processor=str.lower, score_cutoff=most, limit=30)
    return sorted((distance(other, int(typos)), other) for other, typos, _ in found)


def closest(word: str, known: Iterable[str]) -> str | None:
    found = nearest(word, known)
    return found[0][1] if found else None


def is_typo(distance: float) -> bool:
    """Whether a distance from `nearest` means a single typo, which is close enough to warn even of a valid name."""
    return distance < 2


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    other = closest(word, known)
    return f": did you mean {other}?" if other else ""
