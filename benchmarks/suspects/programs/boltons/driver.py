"""Add, replace and pop the values of a dict that keeps several for a key, in order."""

from random import Random

from boltons.dictutils import OrderedMultiDict


def main():
    rng = Random(4)
    values = OrderedMultiDict()
    for number in range(60):
        key, value = rng.choice("abcdefg"), number + 100
        choice = rng.random()
        if number < 6 or choice < 0.25:
            values.add(key, value)
        elif choice < 0.35:
            values.addlist(key, [value, value + 100])
        elif choice < 0.5:
            values[key] = value
        elif choice < 0.6:
            values.update([(key, value), ("h", value + 100)])
        elif choice < 0.7:
            values.setdefault(key, value)
        elif choice < 0.8:
            values.pop(key, None)
        elif choice < 0.9:
            values.poplast(key, None)
        else:
            values.poplast()


if __name__ == "__main__":
    main()
