"""Indexes words in dicts: SIZE objects, of which half are entries and half their dicts. FAULT is as in avl.py."""

import random
import sys
from typing import Literal


class Entry:
    word: str
    weight: Literal[1]
    pages: dict[int, int]

    def __init__(self, word, weight):
        self.word = word
        self.weight = weight
        self.pages = {}


def main(size, fault=-1):
    entries, counts, words = {}, {}, random.Random(1)
    for number in range(size * 5):
        word = f"w{int(words.random() * size / 2)}" if number != fault else "fault"
        entry = entries.get(word)
        if entry is None:
            entry = entries[word] = Entry(word, -1 if number == fault else 1)
        page = number // 1000 % 8
        entry.pages[page] = entry.pages.get(page, 0) + 1
        if word in counts:
            counts[word] += 1
        else:
            counts[word] = 1


main(*map(int, sys.argv[1:]))
