"""The terms of the W3C's vocabularies, by the part they play."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, SH, XSD
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role

_RDF = """
    Alt Bag CompoundLiteral HTML JSON List PlainLiteral Property Seq Statement XMLLiteral direction first langString
    language nil object predicate rest subject type value
"""
_RDFS = """
    Class Container ContainerMembershipProperty Datatype Literal Resource comment domain isDefinedBy label member
    range seeAlso subClassOf subPropertyOf
"""
_OWL = """
    AllDifferent AllDisjointClasses AllDisjointProperties Annotation AnnotationProperty AsymmetricProperty Axiom
    Class DataRange DatatypeProperty DeprecatedClass DeprecatedProperty FunctionalProperty InverseFunctionalProperty
    IrreflexiveProperty NamedIndividual NegativePropertyAssertion Nothing ObjectProperty Ontology OntologyProperty
    ReflexiveProperty Restriction SymmetricProperty Thing TransitiveProperty allValuesFrom annotatedProperty
    annotatedSource annotatedTarget assertionProperty backwardCompatibleWith bottomDataProperty bottomObjectProperty
    cardinality complementOf datatypeComplementOf deprecated differentFrom disjointUnionOf disjointWith
    distinctMembers equivalentClass equivalentProperty hasKey hasSelf hasValue imports incompatibleWith
    intersectionOf inverseOf maxCardinality maxQualifiedCardinality members minCardinality minQualifiedCardinality
    onClass onDataRange onDatatype onProperties onProperty oneOf priorVersion propertyChainAxiom
    propertyDisjointWith qualifiedCardinality rational real sameAs someValuesFrom sourceIndividual targetIndividual
    targetValue topDataProperty topObjectProperty unionOf versionIRI versionInfo withRestrictions
"""
_XSD = """
    ENTITIES ENTITY ID IDREF IDREFS NCName NMTOKEN NMTOKENS NOTATION Name QName anyURI base64Binary boolean byte
    date dateTime dateTimeStamp dayTimeDuration decimal double duration enumeration explicitTimezone float
    fractionDigits gDay gMonth gMonthDay gYear gYearMonth hexBinary int integer language length long maxExclusive
    maxInclusive maxLength minExclusive minInclusive minLength negativeInteger nonNegativeInteger nonPositiveInteger
    normalizedString pattern positiveInteger short string time token totalDigits unsignedByte unsignedInt
    unsignedLong unsignedShort whiteSpace yearMonthDuration anyType anySimpleType
"""
_SH = """
    AbstractResult AndConstraintComponent BlankNode BlankNodeOrIRI BlankNodeOrLiteral ClassConstraintComponent
    ClosedConstraintComponent ConstraintComponent DatatypeConstraintComponent DisjointConstraintComponent
    EqualsConstraintComponent ExpressionConstraintComponent Function HasValueConstraintComponent IRI IRIOrLiteral
    InConstraintComponent Info LanguageInConstraintComponent LessThanConstraintComponent
    LessThanOrEqualsConstraintComponent Literal MaxCountConstraintComponent MaxExclusiveConstraintComponent
    MaxInclusiveConstraintComponent MaxLengthConstraintComponent MinCountConstraintComponent
    MinExclusiveConstraintComponent MinInclusiveConstraintComponent MinLengthConstraintComponent
    NodeConstraintComponent NodeKind NodeKindConstraintComponent NodeShape NotConstraintComponent
    OrConstraintComponent Parameter Parameterizable PatternConstraintComponent PrefixDeclaration
    PropertyConstraintComponent PropertyGroup PropertyShape QualifiedMaxCountConstraintComponent
    QualifiedMinCountConstraintComponent ResultAnnotation Rule SPARQLAskExecutable SPARQLAskValidator
    SPARQLConstraint SPARQLConstraintComponent SPARQLConstructExecutable SPARQLExecutable SPARQLFunction SPARQLRule
    SPARQLSelectExecutable SPARQLSelectValidator SPARQLTarget SPARQLTargetType SPARQLUpdateExecutable Severity Shape
    Target TargetType TripleRule UniqueLangConstraintComponent ValidationReport ValidationResult Validator Violation
    Warning XoneConstraintComponent alternativePath annotationProperty annotationValue annotationVarName ask closed
    condition conforms construct datatype deactivated declare defaultValue description detail disjoint entailment
    equals expression filterShape flags focusNode group hasValue ignoredProperties intersection inversePath
    labelTemplate languageIn lessThan lessThanOrEquals maxCount maxExclusive maxInclusive maxLength message minCount
    minExclusive minInclusive minLength name namespace node nodeKind nodeValidator nodes object oneOrMorePath
    optional order parameter path pattern predicate prefix prefixes property propertyValidator qualifiedMaxCount
    qualifiedMinCount qualifiedValueShape qualifiedValueShapesDisjoint result resultAnnotation resultMessage
    resultPath resultSeverity returnType rule select severity shapesGraph shapesGraphWellFormed sourceConstraint
    sourceConstraintComponent sourceShape sparql subject suggestedShapesGraph target targetClass targetNode
    targetObjectsOf targetSubjectsOf this union uniqueLang update validator value xone zeroOrMorePath zeroOrOnePath
    and class in not or
    JSConstraint JSConstraintComponent JSExecutable JSFunction JSLibrary JSRule JSTarget JSTargetType JSValidator Rules
    js jsFunctionName jsLibrary jsLibraryURL
"""


def standard_terms() -> Iterator[tuple[Iri, Role]]:
    """Each standard term with its role. By the W3C's convention, a name that starts with a capital is a class."""
    for namespace, words in ((RDF, _RDF), (RDFS, _RDFS), (OWL, _OWL), (XSD, _XSD), (SH, _SH)):
        for word in words.split():
            if word in ("nil", "this"):
                yield namespace[word], Role.ANY
            else:
                is_class = word[0].isupper() or word in ("langString", "rational", "real")
                yield namespace[word], Role.CLASS if is_class or namespace is XSD else Role.PROPERTY
    for facet in FACETS:
        yield facet, Role.PROPERTY


FACETS = tuple(
    XSD[name]
    for name in (
        "minInclusive",
        "minExclusive",
        "maxInclusive",
        "maxExclusive",
        "length",
        "minLength",
        "maxLength",
        "pattern",
    )
)
