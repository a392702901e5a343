"""SMOL: syntax, checks, and a machine that runs one statement at a time."""
