"""Add and discard random keys."""

import sys
from random import Random

from avl import Tree


def main(seed=3, scale=1):
    rng = Random(seed)
    tree = Tree()
    for number in range(60 * scale):
        key = rng.randrange(30 * scale)
        if number > 12 and rng.random() < 0.45:
            tree.discard(key)
        else:
            tree.add(key)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
