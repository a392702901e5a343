"""Add and discard random keys."""

from random import Random

from avl import Tree


def main():
    rng = Random(3)
    tree = Tree()
    for number in range(60):
        key = rng.randrange(30)
        if number > 12 and rng.random() < 0.45:
            tree.discard(key)
        else:
            tree.add(key)


if __name__ == "__main__":
    main()
