"""Shapes on a heap: recursion, null, SPARQL constraints, and the errors in ill-formed shapes."""

import pytest

from semdbg_knowledge.source.errors import InputError

HEAP = "class Link(value, next) end main b := new Link(null, null); a := new Link(1, b); end"
GOOD_LIST = """:Good sh:property [ sh:path :value ; sh:minInclusive 0 ] ,
                                 [ sh:path :next ; sh:or ( [ sh:hasValue smol:null ] [ sh:node :Good ] ) ] ."""
LONG = """class Link(value, next) end class Chain(first) end
main
    last := new Link(0, null); head := last; i := 1;
    while i < 100000 do head := new Link(i, head); i := i + 1; end
    chain := new Chain(head);
    breakpoint;
    last.value := -1;
end"""


def on_links(constraint):
    return f":S sh:targetClass :Link ; sh:property [ {constraint} ] ."


def test_a_recursive_shape_finds_a_bad_node_at_the_end_of_100000(program):
    opened = program(
        LONG, shapes=GOOD_LIST + ":Top sh:targetClass :Chain ; sh:property [ sh:path :first ; sh:node :Good ] ."
    ).run()
    assert opened.ask("shacl:") == []
    assert opened.run().messages() == [
        "first is Link#100000, but must conform to Good: at Link#1, value is -1, but must be at least 0"
    ]
    assert opened.session.blame(None).violations[0].blame.since.place.line == 7


def test_a_cycle_of_good_nodes_conforms_and_one_bad_node_spoils_it(program):
    opened = program(HEAP, shapes=GOOD_LIST + ":Good sh:targetClass :Link .").run()
    opened.do("b.value := 2; b.next := a;")
    assert opened.ask("shacl:") == []
    opened.do("b.value := -2")
    assert opened.ask("shacl:") == ["Link#1 Or", "Link#1 MinInclusive", "Link#2 Or"]
    opened.do("b.value := 2")
    assert opened.ask("shacl:") == []


def test_null_is_a_value_and_the_user_is_told_what_follows(program):
    opened = program(HEAP, shapes=on_links("sh:path :value ; sh:minCount 1")).run()
    assert opened.ask("shacl:") == []
    assert opened.warned("shacl:")[0].startswith("sh:minCount 1 can never fail on the field value")
    assert program(HEAP, shapes=on_links("sh:path :value ; sh:node dbg:NotNull")).run().messages() == [
        "value is null, but must not be null"
    ]
    messages = program(HEAP, shapes=on_links('sh:path :next ; sh:class :Link ; sh:message "no link"')).run().messages()
    assert messages == ["no link (null is in no class)"]


@pytest.mark.parametrize(
    "shapes", [":S sh:targetClass <urn:x:Link> .", ":S a sh:NodeShape .", ":S sh:targetSubjectsOf <urn:x:p> ."]
)
def test_a_shape_that_targets_nothing_draws_a_warning(program, shapes):
    assert program(HEAP, shapes=shapes).run().warned("shacl:")[0].startswith("the shape S targets nothing")


def test_one_shape_or_a_files_shapes(program, tmp_path):
    (tmp_path / "other.ttl").write_text(":U sh:targetNode run:obj2 ; sh:class smol:Process .")
    opened = program(
        HEAP, shapes=on_links("sh:path :value ; sh:in ( 1 )") + ":T sh:targetClass :Link ; sh:nodeKind sh:Literal ."
    ).run()
    assert opened.ask("shacl: :S") == opened.ask("shacl: S") == ["Link#1 In"]
    assert opened.ask("shacl: other.ttl") == ["Link#2 Class"]
    with pytest.raises(InputError, match=r"no shape :SS is loaded: did you mean :S\?"):
        opened.ask("shacl: :SS")


def test_a_target_node_counts_from_when_it_exists(program):
    opened = program(HEAP, shapes=":S sh:targetNode run:obj2 ; sh:property [ sh:path :value ; sh:maxExclusive 1 ] .")
    assert opened.ask("shacl:") == []
    assert opened.run().ask("shacl:") == ["Link#2 MaxExclusive"]
    assert opened.session.blame(None).violations[0].blame.since.step == 2


def test_sparql_constraints_follow_the_program_and_see_the_ontology(program):
    ontology = ":End owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] ."
    query = "SELECT $this ?value { $this :next ?value . ?value a :End }"
    opened = program(
        HEAP,
        ontology,
        f':S sh:targetClass :Link ; sh:sparql [ sh:message "before {{?value}}" ; sh:select "{query}" ] .',
    ).run()
    assert (opened.ask("shacl:"), opened.messages()) == (["Link#2 SPARQL"], ["before run:obj1"])
    opened.do("b.next := a")
    assert opened.ask("shacl:") == []


@pytest.mark.parametrize(
    ("shapes", "error"),
    [
        (on_links('sh:path :value ; sh:minCount "one"'), '1:49: sh:minCount needs a whole number, not "one"'),
        (on_links("sh:minCount 1"), "1:1: "),
        (on_links("sh:path :value ; sh:in 1"), "1:49: sh:in needs a list in parentheses"),
        (on_links('sh:path :value ; sh:pattern "("'), "1:49: cannot use the pattern '('"),
        (":S sh:targetClass :Link ; sh:not :S .", "1:1: recursion through negation has no clear meaning: S → S"),
        (
            ':S sh:targetClass :Link ;\n sh:sparql [ sh:select """SELECT $this\n { $this :next }""" ] .',
            "3:16: unexpected '}'",
        ),
        (":S sh:targetClass :Link\n:T a sh:NodeShape .", "2:1: invalid Turtle"),
        (":S sh:targetClass ex:Link .", "1:19: the prefix ex: is not declared"),
    ],
)
def test_an_ill_formed_shape_is_refused_with_its_place(program, shapes, error):
    with pytest.raises(InputError) as caught:
        program(HEAP, shapes=shapes)
    assert str(caught.value).partition("p.shapes.ttl:")[2].startswith(error)


def test_pyshacl_can_be_selected(program):
    shapes = on_links("sh:path :next ; sh:class :Link")
    assert program(HEAP, shapes=shapes, validator="pyshacl").run().ask("shacl:") == ["Link#1 Class"]
