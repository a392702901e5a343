"""A cache with a limit on its total weight, which evicts the entry that was used least recently."""


class Entry:
    def __init__(self, key, weight):
        self.key = key
        self.weight = weight
        self.newer = None
        self.older = None


class Cache:
    def __init__(self, limit):
        self.limit = limit
        self.total = 0
        self.index = {}
        self.newest = None
        self.oldest = None

    def get(self, key):
        entry = self.index.get(key)
        if entry is None:
            return None
        if entry is not self.newest:
            self.unlink(entry)
            self.push(entry)
        return entry.weight

    def put(self, key, weight):
        entry = self.index.get(key)
        if entry is None:
            entry = Entry(key, weight)
            self.index[key] = entry
        else:
            self.total -= entry.weight
            entry.weight = weight
            self.unlink(entry)
        self.push(entry)
        self.total += weight
        while self.total > self.limit:
            self.drop(self.oldest)

    def discard(self, key):
        if key in self.index:
            self.drop(self.index[key])

    def demote(self, key):
        entry = self.index.get(key)
        if entry is None or entry is self.oldest:
            return
        self.unlink(entry)
        last = self.oldest
        entry.newer = last
        entry.older = None
        last.older = entry
        self.oldest = entry

    def clear(self):
        self.index.clear()
        self.total = 0
        self.newest = None
        self.oldest = None

    def drop(self, entry):
        self.unlink(entry)
        del self.index[entry.key]
        self.total -= entry.weight

    def unlink(self, entry):
        newer = entry.newer
        older = entry.older
        if newer is None:
            self.newest = older
        else:
            newer.older = older
        if older is None:
            self.oldest = newer
        else:
            older.newer = newer

    def push(self, entry):
        first = self.newest
        entry.newer = None
        entry.older = first
        if first is None:
            self.oldest = entry
        else:
            first.newer = entry
        self.newest = entry
