"""A red-black tree with a slip in one rotation. Find it with: semdbg check redblack.py --at on-return"""

from enum import Enum


class Colour(Enum):
    RED = 1
    BLACK = 2


class Node:
    def __init__(self, key, parent):
        self.key = key
        self.colour = Colour.RED
        self.left = self.right = None
        self.parent = parent


def is_red(node):
    return node is not None and node.colour is Colour.RED


class Tree:
    def __init__(self):
        self.root = None

    def add(self, key):
        parent, node = None, self.root
        while node is not None:
            parent, node = node, node.left if key < node.key else node.right
        node = Node(key, parent)
        if parent is None:
            self.root = node
        elif key < parent.key:
            parent.left = node
        else:
            parent.right = node
        self.balance(node)

    def balance(self, node):
        while is_red(node.parent) and node.parent.parent is not None:
            parent, grandparent = node.parent, node.parent.parent
            is_left = parent is grandparent.left
            uncle = grandparent.right if is_left else grandparent.left
            if is_red(uncle):
                parent.colour = uncle.colour = Colour.BLACK
                grandparent.colour = Colour.RED
                node = grandparent
            elif node is (parent.right if is_left else parent.left):
                (self.rotate_left if is_left else self.rotate_right)(parent)
                node = parent
            else:
                parent.colour, grandparent.colour = Colour.BLACK, Colour.RED
                (self.rotate_right if is_left else self.rotate_left)(grandparent)
        self.root.colour = Colour.BLACK

    def rotate_left(self, node):
        rising, moved = node.right, node.right.left
        node.right = moved
        if moved is not None:
            moved.parent = node
        self.replace(node, rising)
        rising.left, node.parent = node, rising

    def rotate_right(self, node):
        rising, moved = node.left, node.left.right
        node.left = moved
        if moved is not None:
            moved.parent = rising
        self.replace(node, rising)
        rising.right, node.parent = node, rising

    def replace(self, old, new):
        new.parent = old.parent
        if old.parent is None:
            self.root = new
        elif old is old.parent.left:
            old.parent.left = new
        else:
            old.parent.right = new

    def successor(self, key):
        """The next larger key."""
        node = self.root
        while node.key != key:
            node = node.left if key < node.key else node.right
        if node.right is not None:
            node = node.right
            while node.left is not None:
                node = node.left
            return node.key
        while node.parent is not None and node is node.parent.right:
            node = node.parent
        return node.parent and node.parent.key


def main():
    tree = Tree()
    for key in range(10, 0, -1):
        tree.add(key)
    breakpoint()
    print("after 8 comes", tree.successor(8))


if __name__ == "__main__":
    main()
