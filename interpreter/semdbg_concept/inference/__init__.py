"""Finds the instances of concepts.

`clauses` resolves the names in a definition, `planning` orders its conditions, and `solving` runs that plan. `search`
drives them, and keeps the results in tables.
"""
