"""Edit a playlist, and play its first song."""

from ordered_set import OrderedSet


def main():
    playlist = OrderedSet()
    for song in ["intro", "waltz", "tango", "waltz", "polka", "march", "reel", "jig"]:
        playlist.add(song)
    playlist.discard("tango")
    for place in [-1, -1, 0]:
        playlist.pop(place)
    playlist.discard("waltz")
    assert list(playlist) == ["polka", "march"], playlist
    return playlist


if __name__ == "__main__":
    main()
