"""Insert, lower and extract random keys of a Fibonacci heap."""

from random import Random

from fibheap import Fheap, Node


def main():
    rng = Random(3)
    heap = Fheap()
    nodes = []
    for number in range(70):
        choice = rng.random()
        if number < 18 or choice < 0.3:
            nodes.append(Node(rng.randrange(100, 200)))
            heap.insert(nodes[-1])
        elif choice < 0.55:
            nodes.remove(heap.extract_min())
        else:
            node = rng.choice(nodes)
            heap.decrease_key(node, node.key - rng.randrange(60))


if __name__ == "__main__":
    main()
