"""Looks behind a write for its cause, in a trace of the run. It knows no language, and no library or name.

values.py       what a term was worth at some time      flow.py         what a store or a test depends on
origins.py      the way by which a value has come       operations.py   the call that failed, and the good ones
evidence.py     what speaks against each line           ranking.py      weighs that, and names the suspects
"""
