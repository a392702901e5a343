"""playlist.py, with the bug in `pop` fixed in a subclass."""

from ordered_set import OrderedSet


class MendedSet(OrderedSet):
    items: list  # inherited; named here for `semdbg lint` and editors, which read no installed package

    def pop(self, index=-1):
        song = super().pop(index)
        self.map = {each: position for position, each in enumerate(self.items)}
        return song


playlist = MendedSet()
for song in ["intro", "waltz", "tango", "polka", "march", "reel"]:
    playlist.add(song)

print("no time for", playlist.pop())
print("playing", playlist.pop(0))
playlist.add("jig")
print("skipping tango")
playlist.discard("tango")
print("still to come:", ", ".join(playlist))
