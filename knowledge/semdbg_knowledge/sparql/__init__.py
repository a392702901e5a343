"""SPARQL on Oxigraph, over a mirror of the part of the state that queries name."""
