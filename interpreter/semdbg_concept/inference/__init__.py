"""Finds the instances of concepts."""
