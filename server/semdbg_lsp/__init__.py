"""The language server, and the analysis that it shares with `semdbg lint`. It never runs a program."""
