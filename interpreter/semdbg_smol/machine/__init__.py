"""Runs a program one statement at a time, and can take each step back."""
