"""Python's statements in the form that `causes/` reads. There is one for each line on which any begins."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.statements import BY_KEY, IN_ANY_ORDER, NOTHING, SPREAD, UNKNOWN, Form, Statement, Term
from semdbg_pyheap.meanings import any_item, meaning_of, unpacked
from semdbg_pyheap.sources import line_place

_SIGNS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.RShift: ">>",
    ast.LShift: "<<",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Is: "is",
    ast.IsNot: "is not",
    ast.In: "in",
    ast.NotIn: "not in",
}
_JUMPS = (ast.Return, ast.Raise, ast.Break, ast.Continue)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)


class _Definition(NamedTuple):
    """A function or a class, with the name of the class and the block that it is in."""

    node: Any
    cls: str
    block: Sequence[ast.stmt]


class Statements:
    """Those of one file. A function is read only when one of its lines is asked for."""

    def __init__(self, source: Source, tree: ast.Module | None) -> None:
        self._source = source
        self._by_line: dict[int, Statement] = {}
        self._unread: list[_Definition] = []
        self._bodies: dict[ast.AST, list[Statement]] = {}  # of the definitions that have been read
        self._class = ""
        self._body: list[Statement] = []
        self._siblings: Sequence[ast.stmt] = ()  # the block that has the definition being read
        self._loops: list[bool] = []  # for each loop around the statement being read: whether the function ends with it
        self._looping: dict[str, Term] = {}  # the variables of the comprehensions being read, with their meanings
        if tree:
            self._block(tree.body, [], is_last=True)

    def at(self, line: int) -> Statement:
        while around := [each for each in self._unread if each.node.lineno <= line <= each.node.end_lineno]:
            for definition in around:
                self._read(definition)
        return self._line(line)

    def _read(self, definition: _Definition) -> None:
        self._unread.remove(definition)
        node, cls, self._siblings = definition
        self._class = node.name if isinstance(node, ast.ClassDef) else cls
        self._body = self._bodies[node] = []
        self._block(node.body, [], is_last=True)

    def _functions_in(self, block: Sequence[ast.stmt]) -> list[tuple[str, list[Statement]]]:
        functions = {node: node.name for node in block if isinstance(node, _FUNCTIONS)}
        for definition in [each for each in self._unread if each.node in functions]:
            self._read(definition)
        return [(name, self._bodies[node]) for node, name in functions.items()]

    def _line(self, line: int) -> Statement:
        if line not in self._by_line:
            self._by_line[line] = Statement(line_place(self._source, line))
        return self._by_line[line]

    def _block(self, body: Sequence[ast.stmt], guards: list[Statement], is_last: bool) -> None:
        """Reads statements. A test with a jump under it guards all that follows it."""
        for node in body:
            statement = self._line(node.lineno)
            statement.guards = statement.guards or [each for each in guards if each is not statement]
            statement.body = self._body
            statement.siblings = partial(self._functions_in, self._siblings)
            self._body.append(statement)
            if isinstance(node, _DEFINITIONS):
                self._unread.append(_Definition(node, self._class, body))
            ends = is_last and node is body[-1]
            statement.can_end = isinstance(node, ast.Return) or (ends and not isinstance(node, ast.Raise))
            statement.can_end |= isinstance(node, ast.Break) and any(self._loops[-1:])
            statement.raises = isinstance(node, ast.Raise | ast.Assert)
            self._statement(node, statement, ends)
            if isinstance(node, ast.If) and any(isinstance(each, _JUMPS) for each in ast.walk(node)):
                guards = [*guards, statement]

    def _statement(self, node: ast.stmt, statement: Statement, ends: bool) -> None:
        """Fills in the statement, and reads its blocks."""
        if isinstance(node, _DEFINITIONS):
            statement.others += _mentions(node)
            return
        match node:
            case ast.Assign(targets, value):
                assigned = self._term(value, statement)
                for target in targets:
                    self._assign(statement, target, assigned)
            case ast.AnnAssign(target, _, ast.expr() as given):
                self._assign(statement, target, self._term(given, statement))
            case ast.AugAssign(target, operator, value):
                parts = self._term(target, statement), self._term(value, statement)
                self._assign(statement, target, Term(Form.OPERATION, _SIGNS.get(type(operator), ""), parts))
            case ast.Delete(targets):
                for target in targets:
                    self._assign(statement, target, NOTHING)
            case ast.Return(result):
                statement.result = self._term(result, statement) if result else Term(Form.CONSTANT, None)
            case ast.If(test) | ast.While(test) | ast.Assert(test) | ast.Match(test):
                statement.test = self._term(test, statement)
            case ast.For(target, items) | ast.AsyncFor(target, items):
                statement.test = Term(Form.ITEM, parts=(self._term(items, statement),))
                self._assign(statement, target, statement.test)
            case _:
                heads = (
                    each.context_expr if isinstance(each, ast.withitem) else each for each in ast.iter_child_nodes(node)
                )
                statement.others += [self._term(each, statement) for each in heads if isinstance(each, ast.expr)]
        guards = [statement] if statement.test else statement.guards
        statement.is_loop = is_loop = isinstance(node, ast.While | ast.For | ast.AsyncFor)
        blocks = [getattr(node, name, []) for name in ("body", "orelse", "finalbody")]
        for part in (*getattr(node, "handlers", ()), *getattr(node, "cases", ())):
            blocks.append(part.body)
            if isinstance(part, ast.ExceptHandler):
                self._line(part.lineno).is_handler = True
        if is_loop:
            self._loops.append(ends)
            self._block(blocks.pop(0), guards, is_last=False)
            self._loops.pop()
        for block in blocks:
            self._block(block, guards, ends)

    def _assign(self, statement: Statement, target: ast.expr, value: Term) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for each, part in unpacked(target, value):
                self._assign(statement, each, part)
        else:
            statement.assignments.append((self._term(target, statement), value))

    def _mangled(self, name: str) -> str:
        is_private = self._class and name.startswith("__") and not name.endswith("__")
        return f"_{self._class.lstrip('_')}{name}" if is_private else name

    def _term(self, node: ast.AST, statement: Statement) -> Term:
        if isinstance(node, ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp):
            return self._comprehension(node, statement)
        term = self._as_written(node, statement)
        meaning = self._looping.get(node.id) if isinstance(node, ast.Name) else meaning_of(node, term)
        return replace(term, meaning=meaning) if meaning else term

    def _comprehension(self, node: Any, statement: Statement) -> Term:
        """Its variables are not in the log, so each means an item of what it loops over."""
        outer, loops = self._looping, []
        self._looping = outer.copy()
        for loop in node.generators:
            items = self._term(loop.iter, statement)
            self._bind(loop.target, any_item(items))
            target, *tests = (self._term(each, statement) for each in (loop.target, *loop.ifs))
            loops.append(Term(Form.OPERATION, parts=(target, items, *tests)))
        elements = (node.key, node.value) if isinstance(node, ast.DictComp) else (node.elt,)
        parts = tuple(self._term(each, statement) for each in elements)
        self._looping = outer
        meaning = Term(Form.DISPLAY, BY_KEY if isinstance(node, ast.DictComp) else IN_ANY_ORDER, parts)
        return Term(Form.OPERATION, parts=(*parts, *loops), meaning=meaning)

    def _bind(self, target: ast.expr, value: Term) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for each, part in unpacked(target, value):
                self._bind(each, part)
        elif isinstance(target, ast.Name):
            self._looping[target.id] = value

    def _as_written(self, node: ast.AST, statement: Statement) -> Term:
        def terms(nodes: Sequence[ast.AST | None]) -> tuple[Term, ...]:
            return tuple([self._term(each, statement) for each in nodes if each])

        match node:
            case ast.Constant(bool(constant)):
                return Term(Form.CONSTANT, (str(constant).lower(), "boolean"))  # as the log has it
            case ast.Constant(constant):
                return Term(Form.CONSTANT, constant) if constant is None or type(constant) in (int, str) else NOTHING
            case ast.UnaryOp(ast.USub(), ast.Constant(int(number))):
                return Term(Form.CONSTANT, -number)
            case ast.UnaryOp(ast.Not(), operand):
                return Term(Form.OPERATION, "not", terms([operand]))
            case ast.Name(name):
                return Term(Form.VARIABLE, self._mangled(name))
            case ast.Attribute(holder, name):
                return Term(Form.FIELD, self._mangled(name), terms([holder]))
            case ast.Subscript(holder, key) if not isinstance(key, ast.Slice):
                return Term(Form.ITEM, parts=terms([holder, key]))
            case ast.Call(callee, arguments, named):
                receiver = terms([callee.value]) if isinstance(callee, ast.Attribute) else (NOTHING,)
                parts = (*receiver, *terms([*arguments, *(each.value for each in named)]))
                name = getattr(callee, "attr", "") or getattr(callee, "id", "")
                statement.called.update([name] if isinstance(callee, ast.Name) else ())
                return Term(Form.CALL, name, parts, tuple(each.arg or "" for each in named))
            case ast.BoolOp(word, options):
                return Term(Form.CHOICE, "and" if isinstance(word, ast.And) else "or", terms(options))
            case ast.IfExp(test, first, second):
                return Term(Form.CHOICE, "if", (Term(Form.OPERATION, "bool", terms([test])), *terms([first, second])))
            case ast.Tuple(elements) | ast.List(elements) | ast.Set(elements):
                return Term(Form.DISPLAY, parts=terms(elements))
            case ast.Dict(keys, members):
                return Term(Form.DISPLAY, BY_KEY, terms([*keys, *members]))
            case ast.Starred(items):
                return Term(Form.OPERATION, SPREAD, terms([items]))
            case ast.BinOp(left, operator, right):
                return Term(Form.OPERATION, _SIGNS.get(type(operator), ""), terms([left, right]))
            case ast.Compare(left, operators, rights):
                sides = terms([left, *rights])
                signs = (_SIGNS.get(type(each), "") for each in operators)
                tests = tuple(Term(Form.OPERATION, sign, sides[at : at + 2]) for at, sign in enumerate(signs))
                return tests[0] if len(tests) == 1 else Term(Form.OPERATION, "and", tests)
            case ast.NamedExpr(target, value):
                self._assign(statement, target, term := self._term(value, statement))
                return term
            case ast.Await(value):
                return self._term(value, statement)
            case ast.YieldFrom(items):
                statement.result, statement.can_end = Term(Form.ITEM, parts=terms([items])), True
                statement.yields = True
                return Term(Form.OPERATION, meaning=UNKNOWN)
            case ast.Yield(yielded):
                statement.result, statement.can_end = self._term(yielded, statement) if yielded else NOTHING, True
                statement.yields = True
                return Term(Form.OPERATION, meaning=UNKNOWN)
            case ast.Lambda():
                return Term(Form.OPERATION, parts=_mentions(node))
        inner = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        return Term(Form.OPERATION, parts=terms(inner))


def _mentions(node: ast.AST) -> tuple[Term, ...]:
    """The variables that an inner function may take from the one around it."""
    names = {each.id: None for each in ast.walk(node) if isinstance(each, ast.Name)}
    return () if isinstance(node, ast.ClassDef) else tuple(Term(Form.VARIABLE, name) for name in names)
