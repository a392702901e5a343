"""OWL: class expressions, Manchester syntax, and the closed-world reading of axioms."""
