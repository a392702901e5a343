"""Join random pairs, and now and then dissolve a group."""

from random import Random

from groups import Groups


def main():
    rng = Random(2)
    groups = Groups()
    for number in range(1, 46):
        first, second = rng.sample(range(16), 2)
        groups.join(first, second)
        if number % 14 == 0:
            groups.dissolve(first)
        elif number % 4 == 0:
            groups.find(second)


if __name__ == "__main__":
    main()
