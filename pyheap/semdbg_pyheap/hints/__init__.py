"""Turns the type hints of a program's classes into SHACL shapes, without evaluating any of its code.

`scopes` says what a name in the source means. With that, `annotations` reads an annotation as one of the `forms`, and
`fields` finds the annotated attributes of a class. `shapes` writes those in Turtle, and `documents` keeps the result up
to date for the spec.

A false alarm is the worst fault here. So whatever cannot be known for sure is `Unchecked`, which admits any value.
"""
