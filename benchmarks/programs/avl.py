"""Grows an AVL tree of SIZE keys. With FAULT, that insertion gives one node a wrong weight, which then stays."""

import random
import sys
from typing import Literal


class Node:
    key: float
    weight: Literal[1]
    left: "Node | None"
    right: "Node | None"
    height: int

    def __init__(self, key, weight):
        self.key = key
        self.weight = weight
        self.left = None
        self.right = None
        self.height = 1


def height(node):
    return node.height if node else 0


def update(node):
    node.height = 1 + max(height(node.left), height(node.right))


class Tree:
    root: "Node | None"

    def __init__(self):
        self.root = None

    def add(self, key, weight):
        self.root = self.insert(self.root, key, weight)

    def insert(self, node, key, weight):
        if node is None:
            return Node(key, weight)
        if key < node.key:
            node.left = self.insert(node.left, key, weight)
        else:
            node.right = self.insert(node.right, key, weight)
        update(node)
        balance = height(node.left) - height(node.right)
        if balance > 1:
            if key >= node.left.key:
                node.left = self.rotate_left(node.left)
            return self.rotate_right(node)
        if balance < -1:
            if key < node.right.key:
                node.right = self.rotate_right(node.right)
            return self.rotate_left(node)
        return node

    def rotate_left(self, node):
        rising = node.right
        node.right = rising.left
        rising.left = node
        update(node)
        update(rising)
        return rising

    def rotate_right(self, node):
        rising = node.left
        node.left = rising.right
        rising.right = node
        update(node)
        update(rising)
        return rising


def main(size, fault=-1):
    tree, keys = Tree(), random.Random(1)
    for number in range(size):
        tree.add(keys.random(), -1 if number == fault else 1)


main(*map(int, sys.argv[1:]))
