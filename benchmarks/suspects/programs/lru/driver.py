"""Use a small cache at random, and clear it once."""

import sys
from random import Random

from lru import Cache


def main(seed=1, scale=1):
    rng = Random(seed)
    cache = Cache(20 * scale)
    for number in range(70 * scale):
        key = rng.choice("abcdefghi") * (1 + number % scale)
        choice = rng.random()
        if number == 50:
            cache.clear()
        elif number < 6 or choice < 0.5:
            cache.put(key, rng.randint(1, 7))
        elif choice < 0.72:
            cache.get(key)
        elif choice < 0.87:
            cache.demote(key)
        else:
            cache.discard(key)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
