"""A program and its machine as a graph."""
