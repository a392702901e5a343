"""Lifting: shows a program, its heap and its stack as an RDF graph."""
