"""OML: rules that rewrite a graph, and their patterns as watches."""
