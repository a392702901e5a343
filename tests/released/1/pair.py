class Link:
    def __init__(self, key, following):
        self.key, self.next = key, following


a = Link(1, None)
b = Link(2, a)
held = {"links": [a, b]}
breakpoint()
a.key = "one"
