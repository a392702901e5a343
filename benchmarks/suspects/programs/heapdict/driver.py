"""Set, delete and pop the keys of a heap whose entries are lists."""

from random import Random

from heapdict import heapdict


def main():
    rng = Random(2)
    heap = heapdict()
    for number in range(60):
        choice = rng.random()
        if number < 10 or choice < 0.6:
            heap[f"job{rng.randrange(25)}"] = rng.randrange(100)
        elif choice < 0.8:
            del heap[rng.choice(sorted(heap.d))]
        else:
            heap.popitem()


if __name__ == "__main__":
    main()
