"""Search trees and a cache, each with one thing wrong, for the invariants in docs/cookbook.md."""


class Node:
    def __init__(self, key, left=None, right=None):
        self.key = key
        self.left = left
        self.right = right
        self.parent = None
        self.height = 1 + max(child.height if child else 0 for child in (left, right))
        for child in (left, right):
            if child:
                child.parent = self


class Job:
    def __init__(self, name):
        self.name = name
        self.done = False
        self.waits_for = None


unsorted = Node(20, Node(10, None, Node(25)), Node(30))
lopsided = Node(41, None, Node(42, None, Node(43)))
common = Node(51)
first, second = Node(52, common), Node(53, common)

fetch, build, ship = Job("fetch"), Job("build"), Job("ship")
build.waits_for = ship
ship.waits_for = [build]

recent = {"fetch": fetch}
fetch.done = True
del fetch
