"""Infers shapes from the states of good runs, in the manner of Daikon (Ernst and others, 2007).

Each *candidate* is a constraint that has held so far. It is dropped at its first counter-example, and kept in the end
only if it has had enough chances to fail.

    observing.py   tries the candidates on one state       evidence.py   what has been seen, which a file can keep
    drafting.py    turns the evidence into shapes
"""
