"""SPARQL: runs queries on Oxigraph, over a *mirror*, which is a copy of those triples of the state that they name.

A query passes through these modules:

- `query` reads it and resolves its names, after `syntax` has checked its grammar.
- `parsing` builds its tree, the `algebra`. From that, `valued` tells where an object counts by its value.
- `plan` works out which triples it needs, and `rewriting` writes it for the mirror.
- `expressions`, `functions` and `literals` make up for where Oxigraph departs from the standard.
- `mirror` keeps those triples up to date in a store. The stores live in a process of their own, which is `worker`;
  `client` starts that process and talks to it.
- `results` turns the answer back into nodes of the state, with the help of `spellings`.

That is how a query is run whole. Most are followed by `incremental` instead, which needs no mirror.

For SERVICE, `services` splits the query, `endpoints` speaks HTTP and `replies` reads the results.
`uploading` sends a graph to a store. `completion` serves editors.
"""
