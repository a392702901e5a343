"""SMOL: its syntax, its checks, and a machine that runs a program one statement at a time.

SMOL has two dialects, which parse to the same tree: the untyped one of the paper, and the typed one. A program goes
from `syntax` (text to tree) through `program` (classes with what they inherit) to `machine` (running it). `lifting`
shows the machine as a graph, and `runtime` offers both to the debugger. `editing` serves the language server.
"""
