"""Runs the driver, and tests the invariant in plain Python after each operation on the tree."""

import sys

import driver
from intervaltree import IntervalTree
from invariant import holds


def checking(operation):
    def checked(tree, *arguments):
        operation(tree, *arguments)
        if not holds(tree):
            sys.exit(1)

    return checked


IntervalTree.addi, IntervalTree.removei = checking(IntervalTree.addi), checking(IntervalTree.removei)
driver.main(*map(int, sys.argv[1:]))
