"""Python programs: a probe that reads a heap, and the State and Runtime that are made of what it sends."""
