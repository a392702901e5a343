"""A cache whose dict and list drift apart. Find out where with: semdbg check lru.py"""


class Link:
    __slots__ = ("key", "newer", "older", "value")

    def __init__(self, key, value):
        self.key, self.value = key, value
        self.newer = self.older = None


class Cache:
    def __init__(self, capacity):
        self.capacity = capacity
        self.links = {}
        self.newest = self.oldest = None

    def get(self, key):
        link = self.links.get(key)
        if link is None:
            return None
        self.unlink(link)
        self.push(link)
        return link.value

    def put(self, key, value):
        if key in self.links:
            self.unlink(self.links[key])
        elif len(self.links) == self.capacity:
            self.unlink(self.oldest)
            del self.links[self.oldest.key]
        self.links[key] = Link(key, value)
        self.push(self.links[key])

    def push(self, link):
        link.newer, link.older = None, self.newest
        if self.newest is None:
            self.oldest = link
        else:
            self.newest.newer = link
        self.newest = link

    def unlink(self, link):
        if link.newer is None:
            self.newest = link.older
        else:
            link.newer.older = link.older
        if link.older is None:
            self.oldest = link.newer
        else:
            link.older.newer = link.newer


def main():
    cache = Cache(3)
    for word in ("fir", "oak", "elm", "ash"):
        cache.put(word, len(word))
    print("oak is", "cached" if "oak" in cache.links else "lost")


if __name__ == "__main__":
    main()
