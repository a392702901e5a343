"""The recorder: the hooks that rewritten code calls, and the log that they write (`log_format.py`).

It keeps a *shadow* of each object that recorded code has stored anywhere: its fields and elements, as codes. A hook
compares the cell that was written with its shadow, and logs the difference.

    main.py        starts the program        session.py     stops it, and talks to semdbg
    frames.py      steps, calls, variables   turns.py       threads and coroutines
    stores.py      assignments               calls.py       calls into code that is not recorded
    containers.py  what each mutator did     audit.py       finds the writes that no hook saw
    shadows.py     the shadows               classes.py     what is known of each class
    quick.py       the commonest hooks       changes.py     logs the changes to shadows
    bodies.py      class attributes          stops.py       strays and getters
    milestones.py  ends of tests and tasks   runners.py     pytest and unittest
    children.py    forks and spawns          launches.py    commands that run Python
    joining.py     starts under debugpy      editor.py      the session under debugpy
"""
