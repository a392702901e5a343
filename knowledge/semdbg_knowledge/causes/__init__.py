"""Looks behind a write for its cause, in a trace of the run. It knows no language, and no library or name.

    values.py       what a term was worth at some time      flow.py         what a store or a test depends on
    origins.py      the way by which a value has come       operations.py   the call that failed, and the good ones
    conditions.py   whether a condition held                sources.py      where a term may have a value from
    arguments.py    which term has given an argument        items.py        which store has put an item in
    rewrites.py     assignments that changed nothing
    cases.py        a violation in the terms of a trace     ranking.py      weighs the clues, and names the suspects

A *clue* speaks against one run of a line. It has a name, a strength from 0 to 1, and perhaps a reason in words.

    write_clues.py  what was written, or left out           flow_clues.py   where values and decisions came from
    line_clues.py   where a line stands                     habit_clues.py  what the run seldom does
    text_clues.py   what reads like a slip                  failure_clues.py  exceptions
    branch_clues.py tests and comparisons                   link_clues.py   links that have none back
    twin_clues.py   where two functions that are built alike differ
"""
