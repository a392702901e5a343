"""An interpreter for the concept language: JavaScript-like code with facts, concepts and relations.

A fact is a named record. A concept derives instances from its parents, which are facts or other concepts, under
conditions. A relation is a concept that can also be called as a test.
"""
