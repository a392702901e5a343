"""SHACL: shapes as node tests, and their validation results."""
