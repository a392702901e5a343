"""The notations beyond SPARQL, OWL and SHACL."""
