"""Reachability that follows each change equals marking from scratch, and costs what the change costs."""

from random import Random

import pytest

from semdbg_knowledge.states.reachability import Reachability


class Heap:
    def __init__(self, *roots):
        self.cells, self.roots, self.reads = {}, set(roots), 0
        self.reachability = Reachability(self.successors, self.roots)
        self.reachability.mark(roots)

    def successors(self, item):
        self.reads += 1
        return [value for value in self.cells.get(item, {}).values() if value is not None]

    def set(self, holder, name, value):
        cells = self.cells.setdefault(holder, {})
        old, cells[name] = cells.get(name), value
        if holder in self.reachability.live:
            if old is not None:
                self.reachability.unlink(holder, old)
            if value is not None:
                self.reachability.link(holder, value)

    def toggle(self, item):
        self.roots ^= {item}
        self.reachability.touch(item)

    def marked(self):
        found = list(self.roots)
        for item in found:
            found += {value for value in self.successors(item) if value not in found}
        return set(found)


@pytest.mark.parametrize("seed", range(30))
def test_random_changes(seed):
    random, heap = Random(seed), Heap(0)
    size, live = random.choice([5, 12, 40]), {0}
    for _ in range(300):
        for _ in range(random.choice([1, 1, 2, 6])):
            if random.random() < 0.1:
                heap.toggle(random.choice([*heap.roots, random.randrange(size)]))
            else:
                heap.set(random.randrange(size), random.randrange(3), random.choice([None, *range(size)]))
        come, gone = heap.reachability.settle()
        before, live = live, heap.marked()
        assert (sorted(come), sorted(gone)) == (sorted(live - before), sorted(before - live))
        ranks = heap.reachability.live
        assert set(ranks) == live
        assert all(ranks[parent] < ranks[child] for child, parent in heap.reachability.parents.items())


@pytest.mark.parametrize("where", ["front", "back", "middle"])
def test_moving_links_of_a_long_ring_reads_only_their_neighbours(where):
    random, heap, size = Random(1), Heap(0), 3000
    for item in range(size):
        heap.set(item, "next", (item + 1) % size)
        heap.set(item, "prev", (item - 1) % size)
    heap.reachability.mark([0])
    heap.reads, moves = 0, 2000
    for _ in range(moves):
        item = random.randrange(2, size)
        before, after = heap.cells[item]["prev"], heap.cells[item]["next"]
        writes = [(before, "next", after), (after, "prev", before)]
        heap.toggle(item)
        for write in writes:
            heap.set(*write)
            heap.reachability.settle()
        before = {"front": 0, "back": heap.cells[0]["prev"], "middle": 1}[where]
        after = heap.cells[before]["next"]
        for write in [(item, "prev", before), (item, "next", after), (before, "next", item), (after, "prev", item)]:
            heap.set(*write)
            heap.reachability.settle()
        heap.toggle(item)
        assert heap.reachability.settle() == ([], [])
    assert heap.reads < 60 * moves
