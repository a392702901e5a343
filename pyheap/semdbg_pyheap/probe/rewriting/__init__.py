"""Compiles the write barrier into the program, as pytest compiles in its `assert`.

`importing.py` takes over the loading of recorded files. `statements.py` and `expressions.py` rewrite a file's syntax
tree so that it calls the hooks of `recording/`, and `linking.py` compiles that, caches it, and ties it to the hooks.
The program's own Python does all this, so any syntax that it knows will do.
"""
