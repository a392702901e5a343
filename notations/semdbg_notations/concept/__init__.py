"""Concepts as a notation over any state."""
