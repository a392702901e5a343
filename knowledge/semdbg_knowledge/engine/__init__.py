"""The incremental engine: it runs node tests over a state, and keeps their results up to date as the state changes.

A `Graph` (graph.py) presents a state as columns (columns.py). OWL classes and SHACL shapes are translated into node
tests (nodetests.py) and paths (paths.py), which compiler.py turns into closures that read those columns. A view
(views.py) stores a closure's results and remembers what it read (reads.py), so that after a step it evaluates only the
nodes that the step can have affected.
"""
