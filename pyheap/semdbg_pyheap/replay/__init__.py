"""A recorded Python program as a Runtime: semdbg's side of the log that `probe/recording/` writes.

process.py   runs the program, and receives chunks      tape.py      keeps the chunks
cursor.py    moves through them, forwards and back      stacks.py    the stacks at the cursor
records.py   every object at the cursor, as codes       shown.py     the reachable ones, as nodes of the graph
rewinding.py the quick walk back that blame takes       writes.py    who wrote what
code.py      sites and functions as places              paths.py     `a.b[0]` without the program
defaults.py  what instances take from their classes     key_order.py the order of dicts in the past
launching.py the program's runtime, and a child's       children.py  the connections of child processes
milestones.py where tests and tasks end                 suite_names.py the names of test classes
calls.py     which calls of a trace share variables
tracing.py   a stretch in detail, for the suspects      state.py     the shown heap as a `State`
driven.py    a runtime that semdbg moves                editor.py    one that debugpy moves
"""
