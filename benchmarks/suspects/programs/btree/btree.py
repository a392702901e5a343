"""A B+ tree of two levels: a directory of linked leaves, with the first key of each but the first."""

from bisect import bisect_left, bisect_right

MOST = 4


class Leaf:
    def __init__(self, keys):
        self.keys = keys
        self.next = None


class Tree:
    def __init__(self):
        self.leaves = [Leaf([])]
        self.bounds = []
        self.count = 0

    def add(self, key):
        index = bisect_right(self.bounds, key)
        leaf = self.leaves[index]
        position = bisect_left(leaf.keys, key)
        leaf.keys.insert(position, key)
        self.count += 1
        if len(leaf.keys) > MOST:
            self._split(index)

    def _split(self, index):
        leaf = self.leaves[index]
        half = len(leaf.keys) // 2
        upper = Leaf(leaf.keys[half:])
        del leaf.keys[half:]
        upper.next = leaf.next
        leaf.next = upper
        self.leaves.insert(index + 1, upper)
        self.bounds.insert(index, upper.keys[0])

    def remove(self, key):
        index = bisect_right(self.bounds, key)
        leaf = self.leaves[index]
        position = bisect_left(leaf.keys, key)
        del leaf.keys[position]
        self.count -= 1
        if len(leaf.keys) < 2 and len(self.leaves) > 1:
            self._refill(index)

    def _refill(self, index):
        first = index - 1 if index > 0 else index
        lower = self.leaves[first]
        upper = self.leaves[first + 1]
        if len(lower.keys) + len(upper.keys) <= MOST:
            lower.keys.extend(upper.keys)
            lower.next = upper.next
            del self.leaves[first + 1]
            del self.bounds[first]
            return
        if first == index:
            moved = upper.keys.pop(0)
            lower.keys.append(moved)
        else:
            moved = lower.keys.pop()
            upper.keys.insert(0, moved)
        self.bounds[first] = upper.keys[0]
