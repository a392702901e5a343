"""Note who is on call at which hours."""

from collections_extended import RangeMap


def main():
    rota = RangeMap()
    shifts = [("ann", 0, 6), ("bob", 8, 14), ("cy", 16, 22), ("ann", 6, 8), ("dee", 12, 17), ("cy", 15, 20)]
    for person, start, stop in shifts:
        rota[start:stop] = person
    assert rota == RangeMap.from_iterable([(0, 8, "ann"), (8, 12, "bob"), (12, 15, "dee"), (15, 22, "cy")]), rota
    return rota


if __name__ == "__main__":
    main()
