"""SHACL: turns shapes into the engine's node tests, and says why a node fails one.

A shapes file passes through these modules:

- `reading` finds the shapes, with their targets and paths (`paths`), and builds the data types of `shapes`.
- `core` turns each constraint of SHACL Core, such as sh:minCount, into a `Constraint`. `sparql_constraints` does the
  same for sh:sparql and for the components that a shapes file defines itself.
- `ready_made` has the constraints that we add, such as dbg:backPointer. `checks` says what each demands, with the help
  of `keys` and `totals`, and `doubts` warns of what they could not decide.
- `sparql_targets` and `rules` are the parts of SHACL Advanced Features that we have.
- `omissions` finds what must be left out of a shape, so that the rest of its file can still be used.
- `advice` warns of those omissions, and of shapes that cannot do what their author means. `slips` finds the misspelt
  names in shapes for plain data.
- `validation` lists the results for a node that does not conform, and words their messages.

`inference/` goes the other way, from states to shapes. The watch that runs shapes on a state is `watches/shacl.py`.

**A new constraint goes in `core.py`**, whose docstring lists the steps.
"""
