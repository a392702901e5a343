"""Load a batch of random time slots at once."""

import random

from intervaltree import IntervalTree


def main():
    rng = random.Random(12053)
    starts = [rng.randrange(100) for _ in range(rng.randint(10, 24))]
    tree = IntervalTree.from_tuples([(start, start + rng.randint(1, 60)) for start in starts])
    print(len(tree[70]))
    return tree


if __name__ == "__main__":
    main()
