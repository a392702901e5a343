"""The debug adapter, through which an editor drives a session in the Debug Adapter Protocol (DAP).

A request comes in through `transport`, waits its turn in `scheduler`, and goes to a handler in `adapter`'s table. To
add one, enter it there, or in the `REQUESTS` of `inspection` or `views` if it only looks at a paused program. For a
Python program, `python/relay.py` puts its own table in place of the adapter's.
"""
