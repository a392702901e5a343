"""Sorted rows against a plain sorted list."""

from random import Random

import pytest

from semdbg_knowledge.engine.rows import SortedRows


@pytest.mark.parametrize("seed", range(4))
def test_changed_copies(seed):
    random = Random(seed)
    plain = sorted((number,) for number in random.sample(range(2000), 600))
    rows = SortedRows.of(plain)
    for _ in range(150):
        around = random.choice([-50, 900, 2100])  # crowded, so that chunks split, and at both ends
        gained = {(around + random.randrange(400),) for _ in range(9)} - set(plain)
        lost = plain[(start := random.randrange(len(plain))) : start + random.randrange(8)]
        before, earlier = list(plain), rows
        plain, rows = sorted(gained.union(plain).difference(lost)), rows.changed(gained, lost)
        assert (rows, earlier) == (plain, before)
        positions, gone = rows.since(earlier)
        assert ({plain[position] for position in positions}, gone) == (gained, lost)
        window = slice(*random.choices(range(-20, len(plain) + 20), k=2))
        assert (rows[window], rows[-1], rows.holds((start,))) == (plain[window], plain[-1], (start,) in plain)
