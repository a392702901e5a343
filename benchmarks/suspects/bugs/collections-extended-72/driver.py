"""Strike each day's cancellations from a waiting list."""

from collections_extended import setlist


def main():
    waiting = setlist(["ann", "bob", "cy", "dee", "eve", "flo", "gus"])
    waiting.insert(2, "hal")
    waiting.remove("eve")
    for cancelled in [["bob"], ["gus", "zed"], ["bob", "kim"], ["ann"]]:
        waiting.discard_all(cancelled)
    assert list(waiting) == ["hal", "cy", "dee", "flo"], list(waiting)
    return waiting


if __name__ == "__main__":
    main()
