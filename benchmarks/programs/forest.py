"""A correct AVL tree with parent pointers, and a chain of jobs: SIZE objects in all, for the cookbook's recipes."""

import random
import sys


class Node:
    def __init__(self, key):
        self.key, self.left, self.right, self.parent, self.height = key, None, None, None, 1


class Job:
    def __init__(self, name, waits_for):
        self.name, self.done, self.waits_for = name, False, waits_for


def height(node):
    return node.height if node else 0


def hang(node, left, right):
    node.left, node.right, node.height = left, right, 1 + max(height(left), height(right))
    for child in filter(None, (left, right)):
        child.parent = node
    return node


def turn_left(node):
    rising = node.right
    return hang(rising, hang(node, node.left, rising.left), rising.right)


def turn_right(node):
    rising = node.left
    return hang(rising, rising.left, hang(node, rising.right, node.right))


def insert(node, key):
    if node is None:
        return Node(key)
    if key < node.key:
        hang(node, insert(node.left, key), node.right)
    else:
        hang(node, node.left, insert(node.right, key))
    if height(node.left) - height(node.right) > 1:
        return turn_right(hang(node, turn_left(node.left), node.right) if key > node.left.key else node)
    if height(node.right) - height(node.left) > 1:
        return turn_left(hang(node, node.left, turn_right(node.right)) if key < node.right.key else node)
    return node


class Shop:
    def __init__(self):
        self.root, self.latest, self.recent = None, None, {}

    def add(self, key):
        self.root = insert(self.root, key)
        self.root.parent = None
        self.latest = self.recent[key] = Job(str(key), self.latest)


shop = Shop()
for key in random.Random(1).sample(range(10**6), int(sys.argv[1]) // 2):
    shop.add(key)
