"""A playlist without duplicates. It meets a real bug in ordered-set 4.1.0, which docs/tutorial.md tracks down."""

from ordered_set import OrderedSet

playlist = OrderedSet()
for song in ["intro", "waltz", "tango", "polka", "march", "reel"]:
    playlist.add(song)

print("no time for", playlist.pop())
print("playing", playlist.pop(0))
playlist.add("jig")
print("skipping tango")
playlist.discard("tango")
print("still to come:", ", ".join(playlist))
