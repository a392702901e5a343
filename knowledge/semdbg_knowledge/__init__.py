"""A program state as a knowledge graph, and the ways to question it. Knows no programming language."""
