"""Put, get and delete random keys of a cache whose entries have sizes and expire."""

import sys
from random import Random

from cachetools import TTLCache

clock = [0]


def main(seed=5, scale=1):
    rng = Random(seed)
    cache = TTLCache(14 * scale, 11 * scale, timer=lambda: clock[0], getsizeof=len)
    for number in range(70 * scale):
        clock[0] = number
        key = rng.randrange(9 * scale)
        choice = rng.random()
        if choice < 0.6:
            cache[key] = "x" * rng.randrange(1, 5)
        elif choice < 0.8:
            cache.get(key)
        else:
            cache.pop(key, None)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
