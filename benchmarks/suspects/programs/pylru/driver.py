"""Put, get and delete random keys of a cache, and change its size."""

import sys
from random import Random

from pylru import lrucache


def main(seed=2, scale=1):
    rng = Random(seed)
    cache = lrucache(5 * scale)
    for number in range(70 * scale):
        key = rng.randrange(12 * scale)
        choice = rng.random()
        if number < 8 or choice < 0.4:
            cache[key] = number
        elif choice < 0.6:
            cache.get(key)
        elif choice < 0.78:
            cache.pop(key, None)
        elif choice < 0.86 and cache.table:
            cache.popitem()
        else:
            cache.size(rng.randrange(3 * scale, 8 * scale))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
