"""Use a small cache at random, and clear it once."""

from random import Random

from lru import Cache


def main():
    rng = Random(1)
    cache = Cache(20)
    for number in range(70):
        key = rng.choice("abcdefghi")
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
    main()
