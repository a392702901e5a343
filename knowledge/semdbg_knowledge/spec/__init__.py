"""What the user has specified: the ontologies, shapes and rule files, read against a program's names."""
