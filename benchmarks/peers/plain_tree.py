"""The sample's 2-3 tree in plain Python, statement for statement."""


class Pair:
    def __init__(self, key, value):
        self.key, self.value = key, value


class Node:
    def __init__(self, first, left, middle, parent):
        self.first, self.second = first, None
        self.left, self.middle, self.right, self.parent = left, middle, None, parent

    def child_for(self, key):
        if key < self.first.key:
            return self.left
        if self.second is None or key < self.second.key:
            return self.middle
        return self.right

    def insert(self, pair):
        child = self.child_for(pair.key)
        return self.absorb(pair, None) if child is None else child.insert(pair)

    def absorb(self, pair, after):
        if self.second is not None:
            return self.split(pair, after)
        if pair.key < self.first.key:
            self.second, self.right, self.first, self.middle = self.first, self.middle, pair, after
        else:
            self.second, self.right = pair, after
        self.adopt_children()
        return None

    def split(self, pair, after):
        if pair.key < self.first.key:
            rising, sibling = self.first, Node(self.second, self.middle, self.right, self.parent)
            self.first, self.middle = pair, after
        elif pair.key < self.second.key:
            rising, sibling = pair, Node(self.second, after, self.right, self.parent)
        else:
            rising, sibling = self.second, Node(pair, self.right, after, self.parent)
        self.right = self.second = None
        self.adopt_children()
        sibling.adopt_children()
        if self.parent is not None:
            return self.parent.absorb(rising, sibling)
        root = Node(rising, self, sibling, None)
        root.adopt_children()
        return root

    def adopt_children(self):
        if self.left is not None:
            self.left.parent = self
        if self.middle is not None:
            self.middle.parent = self
        if self.right is not None:
            self.right.parent = self


class Tree:
    root = None

    def put(self, key, value):
        pair = Pair(key, value)
        if self.root is None:
            self.root = Node(pair, None, None, None)
        else:
            self.root = self.root.insert(pair) or self.root


def build(keys):
    """Gives the root's first key."""
    tree, i = Tree(), 1
    while i <= keys:
        tree.put(i * 7919 % 100003, i)
        i += 1
    return tree.root.first.key
