"""Builds a networkx graph of SIZE objects, and searches it. FAULT is as in avl.py."""

import random
import sys

import networkx


class Depot:
    def __init__(self, weight):
        self.weight = weight


def main(size, fault=-1):
    graph, ends, nodes = networkx.Graph(), random.Random(1), size // 10
    for number in range(size * 8 // 10):
        graph.add_edge(int(ends.random() * nodes), int(ends.random() * nodes), length=number % 9 + 1)
        if number == fault or number % 1000 == 0:
            graph.add_node(-number, depot=Depot(-1 if number == fault else 1))
    for source in range(1, 5):
        networkx.single_source_dijkstra_path_length(graph, source, weight="length")


main(*map(int, sys.argv[1:]))
