"""OML: rules that rewrite a graph, and their patterns as watches.

`parser` gives the tree, `patterns` and `changes` resolve its names, and `matching` finds the matches. Those serve a
watch (`watch`), an overlay on a program's state (`theory`), or the rewriting of a file (`rewriting`).
"""
