"""What a statement reads and writes, in a form that is the same for every language."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from semdbg_knowledge.source.places import Place


class Form(Enum):
    """The kinds of term, with the `name` and the `parts` that each has."""

    CONSTANT = auto()  # the value
    VARIABLE = auto()  # its name
    FIELD = auto()  # its name; the holder
    ITEM = auto()  # the position, if it is unpacked; the container, and the key if the text has one
    CALL = auto()  # the callee's name; the receiver or `NOTHING`, then the arguments
    CHOICE = auto()  # `and`, `or`, or `if` with its test first; its value is that of one of its parts
    DISPLAY = auto()  # how it holds its parts, such as `IN_ORDER`; the parts. It is a new object
    OPERATION = auto()  # the operator, spelt as in Python; the operands


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """An expression. `keywords` name a call's last arguments; an empty one stands for a mapping of them.

    Its `meaning`, if it has one, says in simpler terms where its value comes from: `max(a, b)` is a choice of two.
    """

    form: Form
    name: Any = ""
    parts: tuple[Term, ...] = ()
    keywords: tuple[str, ...] = ()
    meaning: Term | None = None

    def walk(self) -> Iterator[Term]:
        """The terms inside it and itself, in the order in which they get their values."""
        pending, found = [self], []
        while pending:
            found.append(pending.pop())
            pending += found[-1].parts
        return reversed(found)


PLACES = (Form.VARIABLE, Form.FIELD, Form.ITEM)  # the forms that can be assigned to
ORDERS = ("<", "<=", ">", ">=")
COMPARISONS = (*ORDERS, "==", "!=", "is", "is not", "in", "not in")
NOTHING = Term(Form.OPERATION)
UNKNOWN = Term(Form.CHOICE)  # a value of which the text does not say where it comes from
IN_ORDER, BY_KEY, IN_ANY_ORDER = "", "by key", "in any order"  # of a display; `BY_KEY` has the keys, then the values
LAZILY = "lazily"  # of a display that only hands its parts out, any number of times
SPREAD = "spread"  # the operation that gives a container's items as arguments
ADDED = "added"  # the operation that a call means if it puts its second part into its first
ITEMS = "[]"  # in place of a field: the items of any container


def text_of(term: Term) -> Hashable:
    """Equal for terms that are written alike. A term that is not understood is like no other."""
    is_plain_call = term.form is Form.CALL and term.parts[0] is NOTHING
    return object() if term is NOTHING else (term.form, term.name, *map(text_of, term.parts[is_plain_call:]))


@dataclass(eq=False, slots=True)
class Statement:
    """All that one step runs. Of a compound statement, that is its head.

    Its `guards` are the tests that decide whether it runs. `body` has all the statements of its function, in order.
    `siblings` gives the name and the body of each function that is defined in the same class, or the same block.
    """

    place: Place
    assignments: list[tuple[Term, Term]] = field(default_factory=list)  # each target with its value
    test: Term | None = None
    result: Term | None = None  # what it returns or yields
    others: list[Term] = field(default_factory=list)
    guards: list[Statement] = field(default_factory=list)
    called: set[str] = field(default_factory=set)  # the variables whose values it calls
    body: list[Statement] = field(default_factory=list)
    siblings: Callable[[], Iterable[tuple[str, list[Statement]]]] = tuple
    can_end: bool = True  # its function can end after it without an exception
    raises: bool = False  # it is there to raise an exception
    is_written: bool = True  # false for the return that the end of a method implies
    is_loop: bool = False
    yields: bool = False  # its function can go on after giving the result
    is_handler: bool = False  # it catches an exception

    @property
    def terms(self) -> list[Term]:
        """All that it evaluates."""
        assigned = (term for target, value in self.assignments for term in (value, *target.parts))
        return [*filter(None, (self.test, self.result)), *assigned, *self.others]

    def effects(self) -> set[str]:
        """The fields that it writes, and the functions that it calls."""
        calls = [part for term in self.terms for part in term.walk() if part.form is Form.CALL]
        changed = [*(target for target, _ in self.assignments), *(call.parts[0] for call in calls)]
        holders = (term.parts[0] if term.form is Form.ITEM else term for term in changed)
        fields = {term.name for term in holders if term.form is Form.FIELD}
        return fields | {call.name for call in calls} | {ITEMS for term in changed if term.form is Form.ITEM}


@dataclass(frozen=True, eq=False)
class Function:
    """A function, a method, or the top level of a file.

    `receiver` is the parameter for a method's object. `library` is the installed package that it belongs to, if any.
    The `parameters` of a closure end with the variables that it takes from the functions around it.
    """

    name: str
    place: Place
    parameters: tuple[str, ...] = ()
    receiver: str | None = None
    library: str | None = None
    is_main: bool = False  # a top level, its `main`, or a test
    scope: float | None = None  # the object whose fields are its file's globals
    positional: tuple[str, ...] = ()  # the parameters that a call can give by position
    is_class_body: bool = False  # its variables are no globals, though the trace lacks them
    suspends: bool = False  # it begins later than the call that names it, and can wait: a generator or a coroutine
