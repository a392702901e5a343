"""semdbg beside its peers, in one run, with their answers compared."""
