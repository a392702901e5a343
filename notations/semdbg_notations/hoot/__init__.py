"""HOOT: order-sorted feature terms as declarations, objects and queries.

A sort is a class, a feature is a property, and a tag names a node so that terms can share it. A ψ-term is a term in
normal form: a graph in which each node has one sort, and one value for each of its features. The declarations make the
TBox and the objects the ABox. A query is normalised (`psi`), and then translated to SPARQL (`translation`).
"""
