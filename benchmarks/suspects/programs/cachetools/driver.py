"""Put, get and delete random keys of a cache whose entries have sizes and expire."""

from random import Random

from cachetools import TTLCache

clock = [0]


def main():
    rng = Random(5)
    cache = TTLCache(14, 11, timer=lambda: clock[0], getsizeof=len)
    for number in range(70):
        clock[0] = number
        key = rng.randrange(9)
        choice = rng.random()
        if choice < 0.6:
            cache[key] = "x" * rng.randrange(1, 5)
        elif choice < 0.8:
            cache.get(key)
        else:
            cache.pop(key, None)


if __name__ == "__main__":
    main()
