"""Add, remove and look up the numbers of a sorted list, whose sublists are short so that they split and merge."""

from random import Random

from sortedcontainers import SortedList


def main():
    rng = Random(5)
    numbers = SortedList()
    numbers._reset(4)
    waiting = rng.sample(range(200), 80)
    size = 0
    for step in range(80):
        choice = rng.random()
        if step < 24 or size < 4 or choice < 0.25:
            numbers.add(waiting.pop())
            size += 1
        elif choice < 0.4:
            numbers.bisect_left(rng.randrange(200))
        elif choice < 0.7:
            numbers.remove(numbers[rng.randrange(size)])
            size -= 1
        else:
            numbers.pop(rng.randrange(size))
            size -= 1


if __name__ == "__main__":
    main()
