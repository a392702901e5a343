"""Parses statements, and so whole programs."""

from __future__ import annotations

from semdbg_concept.syntax.definitions import DefinitionParser
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_knowledge.errors import InputError
from semdbg_knowledge.places import Source


def parse_program(source: Source, max_nesting: int) -> Statement:
    parser = _Parser(source, max_nesting)
    statements = []
    while parser.tokens.peek().kind != "end":
        statements.append(parser.statement())
    return Statement("block", source.place(0), None, (), tuple(statements))


def parse_question(source: Source, max_nesting: int) -> tuple[Statement, Expression]:
    """A watch: what to run first, and the search to make."""
    parser = _Parser(source, max_nesting)
    tokens, program, query = parser.tokens, Statement("block", source.place(0)), []
    if tokens.peek().kind == "end" or (tokens.at_name() and tokens.peek(1).text in ("{", "")):
        name, place = tokens.peek().text, tokens.name().place
        query = [parser.object()] if tokens.at("{") else []
        if tokens.peek().kind != "end":
            raise tokens.error("the end")
    elif tokens.at_name() and not tokens.at("fact", "relation", "concepts", "use"):
        definition = parser.nested_definition()
        if tokens.peek().kind != "end":
            raise tokens.error("the end")
        return program, Expression("nested", definition.place, ("find", definition))
    else:
        program = parse_program(source, max_nesting)
        defined = [statement.value for statement in program.statements if statement and statement.kind == "concept"]
        if not defined:
            raise InputError("a concept watch names a concept, or defines one", source.place(0, len(source.text)))
        name, place = defined[-1].name, defined[-1].place
    return program, Expression("search", place, "find", (Expression("constant", place, name), *query))


class _Parser(DefinitionParser):
    def block(self) -> Statement:
        start, statements = self.tokens.expect("{").place, []
        while not self.tokens.skip("}"):
            if self.tokens.peek().kind == "end":
                raise InputError("this { has no closing }", start)
            statements.append(self.statement())
        return Statement("block", start, None, (), tuple(statements))

    def statement(self) -> Statement:
        tokens, token = self.tokens, self.tokens.peek()
        with self.deeper():
            if tokens.skip(";"):
                return Statement("block", token.place)
            if tokens.at("{"):
                return self.block()
            if tokens.at("function") and tokens.at_name(1):
                return Statement("function", token.place, None, (self.function(),))
            if tokens.skip("if", "while"):
                return self._guarded(token.text)
            if tokens.skip("for"):
                return self._loop()
            if tokens.skip("try"):
                return self._attempt()
            statement = self._simple()
        statement.place = tokens.since(token.place)
        if not (tokens.skip(";") or self._is_at_end()):
            raise tokens.error("';'", "an operator")
        return statement

    def _is_at_end(self) -> bool:
        return self.tokens.at(";", "}", "else", "") or self.tokens.peek().starts_line

    def _simple(self) -> Statement:
        tokens, (kind, place) = self.tokens, (self.tokens.peek().text, self.tokens.peek().place)
        following = tokens.peek(1)
        if tokens.skip("var"):
            return Statement(kind, place, tokens.name().text, (self.expression() if tokens.skip("=") else None,))
        if tokens.skip("return", "throw", "break", "continue"):
            has_value = kind == "throw" or (kind == "return" and not self._is_at_end())
            return Statement(kind, place, None, (self.expression() if has_value else None,))
        if kind == "concept" or (kind == "relation" and tokens.at_name(1)):
            tokens.take()
            return Statement("concept", place, self.concept() if kind == "concept" else self.relation())
        if kind == "fact" and tokens.at_name(1):
            _, name, attributes = tokens.take(), tokens.take(), self.object()
            return Statement(kind, place, None, (Expression("fact", name.place, name.text, (attributes,)),))
        if (kind, following.text) in (("concepts", "from"), ("forget", "facts"), ("forget", "concepts")):
            return self._import(kind)
        if kind == "print" and following.text == "(":
            after = tokens.peek(tokens.closing(1) + 1)
            if after.kind == "mark" and after.text not in (";", "}") and not after.starts_line:
                tokens.take()
                return Statement(kind, place, None, (self.expression(),))
        if kind in ("use", "print") and (
            following.kind not in ("mark", "end") or following.text in ("[", "{", "-", "!")
        ):
            tokens.take()
            return Statement(kind, place, None, (self.expression(),))
        return Statement("expression", place, None, (self.expression(),))

    def _import(self, kind: str) -> Statement:
        tokens, place = self.tokens, self.tokens.take().place
        tokens.skip("facts", "concepts")
        tokens.expect("from")
        origin, what = tokens.expect("file", "function").text, self.expression()
        if origin == "function" and what.kind != "call":
            raise InputError("a call is needed here, with its arguments", what.place)
        return Statement(kind, place, origin, (what,))

    def _guarded(self, kind: str) -> Statement:
        tokens, place = self.tokens, self.tokens.peek(-1).place
        _, guard, _ = tokens.expect("("), self.expression(), tokens.expect(")")
        if guard.kind == "assignment" and not guard.value:
            raise InputError("this assigns; to compare, write ==", guard.place)
        body = self.statement()
        if kind == "while":
            return Statement("for", place, None, (guard, None), (None, body))
        return Statement(kind, place, None, (guard,), (body, self.statement() if tokens.skip("else") else None))

    def _loop(self) -> Statement:
        tokens, place = self.tokens, self.tokens.expect("(").place
        if tokens.peek(1 + tokens.at("var")).text == "in":
            tokens.skip("var")
            name, _, items, _ = tokens.name(), tokens.take(), self.expression(), tokens.expect(")")
            return Statement("each", place, name.text, (items,), (self.statement(),))
        first, _ = None if tokens.at(";") else self._simple(), tokens.expect(";")
        guard, _ = None if tokens.at(";") else self.expression(), tokens.expect(";")
        step, _ = None if tokens.at(")") else self.expression(), tokens.expect(")")
        return Statement("for", place, None, (guard, step), (first, self.statement()))

    def _attempt(self) -> Statement:
        tokens, body = self.tokens, self.block()
        if not tokens.at("catch", "finally"):
            raise tokens.error("'catch'", "'finally'")
        name = handler = None
        if tokens.skip("catch"):
            _, name, _, handler = tokens.expect("("), tokens.name().text, tokens.expect(")"), self.block()
        return Statement("try", body.place, name, (), (body, handler, self.block() if tokens.skip("finally") else None))
