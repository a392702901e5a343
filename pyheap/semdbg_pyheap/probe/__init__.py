"""What runs inside the debugged process. It needs only the standard library of Python 3.9, and imports nothing of ours.

It must never call the program's code. So no `isinstance`, `getattr`, `len` or `iter` on the program's objects, and
neither they nor their classes are hashed or compared.
"""
