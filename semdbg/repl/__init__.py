"""The interactive debugger of the terminal. `commands.py` says how to add a command to it."""
