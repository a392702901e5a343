"""Parses the text of either dialect into a syntax tree."""
