"""Syntax errors, run-time errors and limits: the message and the place of each."""

import pytest

from semdbg_debugger.output.text import failure_text
from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_knowledge.source.places import Source
from semdbg_smol.syntax.dialects import is_typed

HEAD = "class A(f) m(x) return x; end end main a := new A(null);\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("main\n x := 1\n y := 2; end", "2:8: a ';' is missing at the end of this statement"),
        ("main x := ; end", "1:11: unexpected ';'; expected an expression"),
        ("main x = 1; end", "1:6: this expression is no statement; to assign, write :="),
        (
            "main x := 1 == 1; end",
            "1:13: this file mixes the dialects: '==' is of the typed dialect, but ':=' on line 1 is of the paper's "
            "dialect; write = to compare",
        ),
        (
            "main Int x = 1; Int y = 2;\nx := y; end",
            "2:3: this file mixes the dialects: ':=' is of the paper's dialect, but 'Int x' on line 1 is of the typed "
            "dialect; write = to assign",
        ),
        ("main Int x = 1; if x = 1 then skip; end end", "1:22: unexpected '='; to compare, write =="),
        ("main Int x = 1 end", "1:15: a ';' is missing at the end of this statement"),
        ("main Int x = size(1); end", "1:14: there is no function size: did you mean this.size?"),
        ("class A(Int f) hidden Int m() return 1; end end main end", "1:16: a method cannot be marked hidden"),
        ("class A(Int f) 1 end main end", "1:16: unexpected '1'; expected 'end' or a field or a method"),
        ("main if True skip; end end", "1:14: unexpected 'skip'; expected 'then' or an operator"),
        ("main if True then skip; end", "1:28: unexpected end of text; expected 'end' or a statement"),
        ("class A() end", "1:14: the program has no main block: main … end"),
        ('main print("a); end', '1:12: this string has no closing "'),
        ("main /* skip; end", "1:6: this comment has no closing */"),
        (
            "main print(\u201ca\u201d); end",
            "1:12: unexpected left double quotation mark (U+201C); type a straight quote",
        ),
        ("main 1 := 2; end", "1:6: only a variable or a field can be assigned to"),
        (
            "main print(a.m()); end",
            "1:12: a method call cannot be part of an expression; assign its result to a variable first",
        ),
        ("class A() end class A() end main end", "1:21: the class A is declared twice"),
        ("class A(f) end class B extends A(f) end main end", "1:34: the field f is declared twice"),
        ("class Box() end class A extends Bx() end main end", "1:33: unknown class Bx: did you mean Box?"),
        ("class A extends B() end class B extends A() end main end", "1:41: B extends itself: B → A → B"),
    ],
)
def test_a_program_that_cannot_be_read(program, text, expected):
    with pytest.raises(InputError) as caught:
        program(text)
    assert str(caught.value).partition("p.smol:")[2] == expected


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("x := a.f.f;", "2:6: cannot read the field f: a.f is null"),
        ("a.f.f := 1;", "2:1: cannot set the field f: a.f is null"),
        ("a.f.f := a.m(1);", "2:1: cannot set the field f: a.f is null"),
        ("a.f.m(1);", "2:1: cannot call m: a.f is null"),
        ("a.g := 1;", "2:3: A#1 has no field g"),
        ("a.n();", "2:3: A#1 has no method n"),
        ("a.m();", "2:1: A.m takes 1 argument (x), not 0"),
        ("b := new A();", "2:6: new A takes 1 argument (f), not 0"),
        ("if False then y := 1; end x := y;", "2:32: the variable y has no value yet"),
        ("x := true;", "2:6: unknown variable true: did you mean True?"),
        ('x := "a" * 2;', '2:6: cannot apply * to "a" and 2'),
        ("x := 1 / 0;", "2:6: division by zero"),
        ("if 1 then skip; end", "2:4: a condition must be True or False, not 1"),
        ("return 1;", "2:1: the main block cannot return"),
        ('x := access("SELECT ?x { ?x :f }");', "2:32: unexpected '}'"),
        ('x := access("SELECT ?x { ?x :f %2 }", 1);', "2:32: there is no %2: the query is given 1 argument"),
        ('x := access("ASK {}");', "2:14: a program's query must be a SELECT with at least one variable"),
    ],
)
def test_a_run_time_error_has_its_place_and_leaves_the_state_to_question(program, statement, expected):
    opened = program(f"{HEAD}{statement} end").run()
    assert str(opened.runtime.failure).partition("p.smol:")[2].startswith(expected)
    assert opened.ask("owl: A") == ["A#1"]


def test_a_failure_shows_the_stack_with_recursion_folded(program):
    text = """class A()
        down(n) if n = 0 then n.x := 1; end
            this.down(n - 1); end end
    main a := new A(); a.down(500); end"""
    lines = failure_text(program(text).run().runtime).splitlines()[3:]
    assert [line.split("(")[0] + line.split(":")[-1] for line in lines] == [
        "  in A.down 2)",
        "  called from A.down 3), 500 frames",
        "  called from main 4)",
    ]


def test_endless_recursion_ends_at_the_limit_on_frames(program):
    failure = (
        program("class A() m() this.m(); end end main a := new A(); a.m(); end", max_frames=50).run().runtime.failure
    )
    assert isinstance(failure, LimitError)
    assert failure.message == "the stack is 50 frames deep; raise the limit with --max-frames"


def test_nesting_has_a_limit_that_can_be_raised(program):
    text = f"main print({'-' * 400}1); end"
    with pytest.raises(LimitError, match="--max-nesting"):
        program(text)
    assert program(text, max_nesting=500).run().printed == ["1\n"]


def test_a_source_has_a_limit_on_its_size(program):
    with pytest.raises(LimitError, match="--max-source-size"):
        program("main skip; end", max_source_size=5)


def test_the_start_of_a_long_file_settles_its_dialect():
    assert not is_typed([Source("x := 1;" * 101 + "x == 1;" * 200)])
    assert is_typed([Source("x := 1;" * 50 + "x == 1;" * 200)])
