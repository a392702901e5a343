"""Put, get and delete random keys of a cache, and change its size."""

from random import Random

from pylru import lrucache


def main():
    rng = Random(2)
    cache = lrucache(5)
    for number in range(70):
        key = rng.randrange(12)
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
            cache.size(rng.randrange(3, 8))


if __name__ == "__main__":
    main()
