"""The debugger proper, which the command line, the REPL and the debug adapter share.

`session` is the way in. `run_control` moves a program in either direction, `breakpoints` and `break_when` say where it
stops, `where` and `checking` do so for commands that run unattended, and `output/` formats the results. `log` is
semdbg's log of itself.
"""
