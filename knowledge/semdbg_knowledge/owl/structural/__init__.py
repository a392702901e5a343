"""Reads OWL's functional syntax and OWL/XML, which both write down its structural specification.

`functional` and `owl_xml` each parse a file into the same tree of forms, and `mapping` turns that tree into triples.
"""
