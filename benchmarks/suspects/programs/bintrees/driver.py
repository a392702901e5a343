"""Insert and remove random keys of a red-black tree."""

from random import Random

from bintrees.rbtree import RBTree


def main():
    rng = Random(4)
    tree = RBTree()
    waiting = rng.sample(range(100), 60)
    present = []
    for number in range(60):
        if number > 14 and rng.random() < 0.5:
            tree.remove(present.pop(rng.randrange(len(present))))
        else:
            present.append(waiting.pop())
            tree.insert(present[-1], str(number))


if __name__ == "__main__":
    main()
