"""Disjoint sets, with union by rank and path compression. A ring links the members of each set."""


class Member:
    def __init__(self, name):
        self.name = name
        self.parent = self
        self.next = self
        self.rank = 0
        self.size = 1
        self.least = name


class Groups:
    def __init__(self):
        self.members = {}
        self.count = 0

    def add(self, name):
        if name not in self.members:
            self.members[name] = Member(name)
            self.count += 1

    def find(self, name):
        member = self.members[name]
        root = member
        while root.parent is not root:
            root = root.parent
        while member is not root:
            above = member.parent
            member.parent = root
            member = above
        return root

    def join(self, first, second):
        self.add(first)
        self.add(second)
        high = self.find(first)
        low = self.find(second)
        if high is low:
            return
        if high.rank < low.rank:
            high, low = low, high
        self.attach(low, high)
        self.splice(low, high)
        self.count -= 1

    def attach(self, child, root):
        child.parent = root
        root.size += child.size
        if root.rank == child.rank:
            root.rank += 1
        if child.least < root.least:
            root.least = child.least

    def splice(self, one, other):
        after = one.next
        one.next = other.next
        other.next = after

    def dissolve(self, name):
        root = self.find(name)
        self.count += root.size - 1
        member = root.next
        while member is not root:
            following = member.next
            self.reset(member)
            member = following
        self.reset(root)

    def reset(self, member):
        member.parent = member
        member.next = member
        member.rank = 0
        member.size = 1
        member.least = member.name
