"""An AVL tree whose nodes know their parents."""


class Node:
    def __init__(self, key, parent):
        self.key = key
        self.parent = parent
        self.left = None
        self.right = None
        self.height = 1


def height(node):
    return 0 if node is None else node.height


def measure(node):
    node.height = max(height(node.left), height(node.right)) + 1


class Tree:
    def __init__(self):
        self.root = None
        self.size = 0

    def add(self, key):
        parent = None
        node = self.root
        while node is not None:
            if key == node.key:
                return
            parent = node
            node = node.left if key < node.key else node.right
        leaf = Node(key, parent)
        if parent is None:
            self.root = leaf
        elif key < parent.key:
            parent.left = leaf
        else:
            parent.right = leaf
        self.size += 1
        self.rebalance(parent)

    def discard(self, key):
        node = self.root
        while node is not None and node.key != key:
            node = node.left if key < node.key else node.right
        if node is None:
            return
        if node.left is not None and node.right is not None:
            successor = node.right
            while successor.left is not None:
                successor = successor.left
            node.key = successor.key
            node = successor
        child = node.right if node.left is None else node.left
        self.replace(node, child)
        self.size -= 1
        self.rebalance(node.parent)

    def replace(self, old, new):
        parent = old.parent
        if parent is None:
            self.root = new
        elif parent.left is old:
            parent.left = new
        else:
            parent.right = new
        if new is not None:
            new.parent = parent

    def rebalance(self, node):
        while node is not None:
            measure(node)
            lean = height(node.left) - height(node.right)
            if lean > 1:
                if height(node.left.left) < height(node.left.right):
                    self.rotate_left(node.left)
                node = self.rotate_right(node)
            elif lean < -1:
                if height(node.right.right) < height(node.right.left):
                    self.rotate_right(node.right)
                node = self.rotate_left(node)
            node = node.parent

    def rotate_left(self, node):
        pivot = node.right
        inner = pivot.left
        self.replace(node, pivot)
        node.right = inner
        if inner is not None:
            inner.parent = node
        pivot.left = node
        node.parent = pivot
        measure(node)
        measure(pivot)
        return pivot

    def rotate_right(self, node):
        pivot = node.left
        inner = pivot.right
        self.replace(node, pivot)
        node.left = inner
        if inner is not None:
            inner.parent = node
        pivot.right = node
        node.parent = pivot
        measure(node)
        measure(pivot)
        return pivot
