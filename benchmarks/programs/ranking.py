"""Keeps SIZE players in a SortedDict, and their scores in a SortedList. FAULT is as in avl.py."""

import random
import sys

from sortedcontainers import SortedDict, SortedList


class Player:
    def __init__(self, weight):
        self.weight = weight


def main(size, fault=-1):
    players, scores, draws = SortedDict(), SortedList(), random.Random(1)
    for number in range(size):
        score = int(draws.random() * 10**12)
        players[score] = Player(-1 if number == fault else 1)
        scores.add(score)
        scores.add(score + 1)
        scores.remove(score)


main(*map(int, sys.argv[1:]))
