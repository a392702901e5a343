"""OWL: reads ontologies, and gives their classes and properties a closed-world meaning over a program's state.

An ontology passes through these modules:

- Every syntax first becomes triples: `manchester_documents` and `structural/` write them with `to_rdf`.
- `axioms` reads axioms from the triples, and `from_rdf` the class `expressions` in them.
- `inferences` decides which axioms infer something, and which can only be checked. `identities` and `merging` find the
  names that stand for one individual.
- `ontology` turns classes into the engine's node tests and, with `properties`, properties into its paths.
- `omissions` stands in for the axioms that cannot be used, so that the answers which depend on them say so.
- `invariants` turns the axioms that can only be checked into tests for the objects that break them.

`manchester` parses the class expression of a watch, `completion` completes it, and `why` explains its answer.
"""
