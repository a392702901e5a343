"""Keeps the answer of a query up to date from the cells that have changed.

The graph patterns of a query become a *pipeline* of operators over the engine's columns. Each operator takes a *delta*,
the rows that its input has gained and lost, and gives the delta of its output. It remembers its input, so that it can
also turn a change in its column into a delta. The first answer is only the delta from nothing.

    maintained.py   the entry point: builds a pipeline, and another if that grows too large
    planning.py     groups and subqueries as operators      ordering.py     the order of a group's triples
    pipeline.py     deltas, limits and the pipeline itself  links.py        paths as columns
    steps.py        scans and single steps                  closures.py     `*` and `+`
    cycles.py       the nodes that lie on a cycle           joins.py        OPTIONAL, MINUS, EXISTS and UNION
    computing.py    FILTER and BIND                         grouping.py     aggregates, projection and DISTINCT
    oracle.py       asks Oxigraph for what functions give   shortcuts.py    the commonest comparisons without asking

What a query cannot do this way raises `NotIncrementalError`, and the query then runs whole on the mirror.
"""
