"""A left-leaning red-black tree, in which each node knows the size of its subtree."""


class Node:
    def __init__(self, key):
        self.key = key
        self.left = None
        self.right = None
        self.red = True
        self.size = 1


def is_red(node):
    return node is not None and node.red


def size_of(node):
    return 0 if node is None else node.size


class Tree:
    def __init__(self):
        self.root = None

    def add(self, key):
        self.root = self._add(self.root, key)
        self.root.red = False

    def remove(self, key):
        if not is_red(self.root.left) and not is_red(self.root.right):
            self.root.red = True
        self.root = self._remove(self.root, key)
        if self.root is not None:
            self.root.red = False

    def _add(self, node, key):
        if node is None:
            return Node(key)
        if key < node.key:
            node.left = self._add(node.left, key)
        elif key > node.key:
            node.right = self._add(node.right, key)
        return self._balance(node)

    def _remove(self, node, key):
        if key < node.key:
            if not is_red(node.left) and not is_red(node.left.left):
                node = self._lend_left(node)
            node.left = self._remove(node.left, key)
            return self._balance(node)
        if is_red(node.left):
            node = self._turn_right(node)
        if key == node.key and node.right is None:
            return None
        if not is_red(node.right) and not is_red(node.right.left):
            node = self._lend_right(node)
        if key == node.key:
            least = node.right
            while least.left is not None:
                least = least.left
            node.key = least.key
            key = least.key
        node.right = self._remove(node.right, key)
        return self._balance(node)

    def _lend_left(self, node):
        self._flip(node)
        if is_red(node.right.left):
            node.right = self._turn_right(node.right)
            node = self._turn_left(node)
            self._flip(node)
        return node

    def _lend_right(self, node):
        self._flip(node)
        if is_red(node.left.left):
            node = self._turn_right(node)
            self._flip(node)
        return node

    def _balance(self, node):
        if is_red(node.right) and not is_red(node.left):
            node = self._turn_left(node)
        if is_red(node.left) and is_red(node.left.left):
            node = self._turn_right(node)
        if is_red(node.left) and is_red(node.right):
            self._flip(node)
        node.size = size_of(node.left) + size_of(node.right) + 1
        return node

    def _flip(self, node):
        node.red = not node.red
        node.left.red = not node.left.red
        node.right.red = not node.right.red

    def _turn_left(self, node):
        top = node.right
        node.right = top.left
        top.left = node
        top.red = node.red
        node.red = True
        top.size = node.size
        node.size = size_of(node.left) + size_of(node.right) + 1
        return top

    def _turn_right(self, node):
        top = node.left
        node.left = top.right
        top.right = node
        top.red = node.red
        node.red = True
        top.size = node.size
        node.size = size_of(node.left) + size_of(node.right) + 1
        return top
