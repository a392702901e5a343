"""Book and cancel random time slots, then cancel whatever is left."""

import random
import sys

from intervaltree import IntervalTree


def main(count=12, seed=68, span=100):
    rng = random.Random(seed)
    tree = IntervalTree()
    booked = []
    for number in range(count):
        if len(booked) > 3 and rng.random() < 0.35:
            tree.removei(*booked.pop(rng.randrange(len(booked))))
        else:
            start = rng.randrange(span)
            booked.append((start, start + rng.randint(1, 25), number))
            tree.addi(*booked[-1])
    for slot in booked:
        tree.removei(*slot)
    return tree


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
