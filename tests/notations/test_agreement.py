"""Typos and awkward values get the same treatment in every notation."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

import semdbg

pytestmark = pytest.mark.filterwarnings("error::semdbg.SemdbgWarning")
TASKS = "class Task(ordr, title, kind) end main key := 1; t := new Task(key, 1, 1); end"


class Job:
    def __init__(self, took, limit):
        self.took, self.limit = took, limit


def column(state, watch):
    return [row[0] for row in state.query(watch)]


@pytest.mark.parametrize(
    "watch",
    [
        "owl: Task and FIELD value 1",
        "hoot: ?t : Task(FIELD => 1)",
        "ldm: let T: Task in list T such that T.FIELD = 1",
        "oml: $t a Task AND $t FIELD 1",
    ],
)
@pytest.mark.parametrize(
    ("field", "warning"),
    [
        ("order", "unknown property order: did you mean ordr?"),
        ("length", "unknown property length"),
        ("line", "no Task has the field line; if you mean dbg:line, write that"),
        ("t", "no Task has the field t; if you mean local:t, write that"),
    ],
)
def test_a_missing_field_is_not_taken_for_a_namesake_in_another_vocabulary(program, watch, field, warning):
    answer = program(TASKS).run().answer(watch.replace("FIELD", field))
    assert not answer.fires
    assert warning in [each.message for each in answer.warnings if each.vacuous]


@pytest.mark.parametrize(
    "watch", ["owl: Task and type value 1", "hoot: ?t : Task(type => 1)", "oml: $t a Task AND $t type $k"]
)
def test_a_missing_field_is_not_taken_for_the_type(program, watch):
    assert "no Task has the field type; if you mean rdf:type, write that" in str(program(TASKS).run().warned(watch))


def test_a_standard_name_may_be_bare_where_it_can_match(program):
    opened = program(TASKS, 'domain:one a domain:Note ; rdfs:label "x" .').run()
    for watch in ('owl: Note and label value "x"', "owl: ordr some int", "owl: Task and instanceOf value Task"):
        assert (len(opened.ask(watch)), opened.warned(watch)) == (1, []), watch


@pytest.mark.parametrize(
    "watch",
    [
        "SELECT ?j { ?j :took ?t ; :limit ?l FILTER(?t > ?l) }",
        "concept: Job j where j.took > j.limit",
        "ldm: let J: Job in list J such that J.took > J.limit",
    ],
)
@pytest.mark.parametrize(
    ("less", "more"),
    [
        (timedelta(days=1), timedelta(days=2)),
        (timedelta(seconds=-9.5), timedelta(seconds=-1)),
        (Decimal("9.50"), Decimal("10")),
        (datetime(2020, 1, 1, 12, tzinfo=timezone(timedelta(hours=5))), datetime(2020, 1, 1, 8, tzinfo=UTC)),
    ],
    ids=str,
)
def test_values_are_ordered_as_in_python(watch, less, more):
    late, early = Job(more, less), Job(less, more)
    assert column(semdbg.lift(late, early), watch) == [late]


def test_shapes_and_classes_order_durations():
    late = Job(timedelta(days=2), timedelta(days=1))
    state = semdbg.lift(late, Job(timedelta(seconds=9), timedelta(seconds=10)))
    for constraint in ("sh:lessThan :limit", 'sh:maxInclusive "PT1H"^^xsd:duration'):
        report = state.validate(f":S sh:targetClass :Job ; sh:property [ sh:path :took ; {constraint} ] .")
        assert [violation.focus for violation in report.violations] == [late]
    assert column(state, 'owl: took some dayTimeDuration[> "P1DT1M"^^xsd:dayTimeDuration]') == [late]


@pytest.mark.parametrize(
    "watch",
    [
        "SELECT ?j { ?j :took ?t FILTER(?t = 0.1) }",
        "owl: took value 0.1",
        "hoot: ?j : Job(took => 0.1)",
        "concept: Job j where j.took = 0.1",
        "ldm: let J: Job in list J such that J.took = 0.1",
        "oml: $j took 0.1",
    ],
)
def test_a_decimal_matches_by_value(watch):
    job = Job(Decimal("0.100"), 0)
    assert column(semdbg.lift(job, Job(Decimal("0.101"), 0)), watch) == [job]


@pytest.mark.parametrize(
    ("value", "member", "warning"),
    [
        ([1], "lenght", "a list has no lenght: did you mean length"),
        ([Job(1, 1)], "took", "a list has no took; use map"),
        ("text", "lenght", "nothing has the attribute lenght: did you mean length"),
        ({"level": 1}, "lvel", "has no lvel: did you mean level"),
    ],
)
def test_a_concept_warns_of_a_member_that_a_value_lacks(value, member, warning):
    with pytest.warns(semdbg.SemdbgWarning, match=warning):
        assert column(semdbg.lift(Job(value, 0)), f"concept: Job j where j.took.{member} > 0") == []


def test_a_concept_lets_values_differ_in_their_members():
    jobs = [Job("text", 0), Job({"other": 1}, 0), Job({"limit": 1}, 0), Job(Job(0, 1), 0)]
    assert column(semdbg.lift(*jobs), "concept: Job j where j.took.limit > 0") == jobs[2:]


def test_counting_a_field_that_holds_a_list_draws_a_warning():
    state, expected = semdbg.lift(Job([1, 2, 3], 0)), "the field took has one value at most; to count its elements"
    with pytest.warns(semdbg.SemdbgWarning, match=expected):
        state.query("owl: took min 3")
    with pytest.warns(semdbg.SemdbgWarning, match=expected):
        state.validate(":S sh:targetClass :Job ; sh:property [ sh:path :took ; sh:maxCount 2 ] .")
    assert not state.validate(":S sh:targetClass :Job ; sh:property [ sh:path (:took rdfs:member) ; sh:maxCount 2 ] .")


def test_shapes_that_met_no_object_draw_a_warning():
    with pytest.warns(semdbg.SemdbgWarning, match="had an object of :Job"):
        semdbg.assert_conforms([], ":S sh:targetClass :Job ; sh:property [ sh:path :took ; sh:minInclusive 0 ] .")
