"""RDF terms, and the reading and writing of RDF text."""
