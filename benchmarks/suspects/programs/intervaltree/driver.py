"""Add and remove random intervals."""

from random import Random

from intervaltree import IntervalTree


def main():
    rng = Random(3)
    tree = IntervalTree()
    present = []
    for number, begin in enumerate(rng.sample(range(100), 45)):
        if number > 12 and rng.random() < 0.5:
            tree.removei(*present.pop(rng.randrange(len(present))))
        else:
            present.append((begin, begin + rng.randrange(1, 8)))
            tree.addi(*present[-1])


if __name__ == "__main__":
    main()
