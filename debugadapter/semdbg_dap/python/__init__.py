"""Stands in front of debugpy for a Python program, and adds the watches to it."""
