"""Edit a doubly linked list at its ends and in the middle."""

import sys
from random import Random

from pyllist import dllist


def main(seed=2, scale=1):
    rng = Random(seed)
    items = dllist(["a", "b", "c"])
    size = 3
    for number in range(60 * scale):
        choice = rng.random()
        index = rng.randrange(size) if size else 0
        if size < 2 or choice < 0.15:
            items.appendleft(f"item{number}")
        elif choice < 0.3:
            items.appendright(f"item{number}")
        elif choice < 0.55:
            items.insert(f"item{number}", before=items.nodeat(index))
        elif choice < 0.67:
            items.popleft()
        elif choice < 0.79:
            items.popright()
        else:
            del items[index]
        size += 1 if size < 2 or choice < 0.55 else -1
        if number % 3 == 0:
            items.nodeat(size // 2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
