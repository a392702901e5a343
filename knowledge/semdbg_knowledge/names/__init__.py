"""The names a user may write, and what to say when one is wrong."""
