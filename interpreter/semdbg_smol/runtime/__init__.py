"""The SMOL machine as a Runtime: stepping, history and the console."""
