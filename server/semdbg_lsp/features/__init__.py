"""Answers to the questions of an editor, in our own terms. Only `server.py` and `protocol.py` know LSP."""
