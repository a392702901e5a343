"""Add and remove random keys of a skip list."""

from random import Random

from skiplist import SkipList


def main():
    rng = Random(8)
    keys = SkipList()
    waiting = rng.sample(range(100), 65)
    present = []
    for number in range(65):
        if number > 22 and rng.random() < 0.6:
            keys.remove(present.pop(rng.randrange(len(present))))
        else:
            present.append(waiting.pop())
            keys.add(present[-1])


if __name__ == "__main__":
    main()
