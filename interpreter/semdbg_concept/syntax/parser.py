"""Parses statements, and so whole programs."""

from __future__ import annotations

from semdbg_concept.syntax.definitions import DefinitionParser
from semdbg_concept.syntax.expressions import DECLARED
from semdbg_concept.syntax.tree import Definition, Expression, Statement
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source


def parse_program(source: Source, max_nesting: int) -> Statement:
    return Parser(source, max_nesting).program()


def parse_watch(source: Source, max_nesting: int) -> tuple[Statement, Expression]:
    """Parses a watch into the statements to run first and the search to make."""
    return Parser(source, max_nesting).watch()


class Parser(DefinitionParser):
    """The whole parser of the concept language, which adds statements to definitions and expressions."""

    def program(self) -> Statement:
        statements = []
        while self.tokens.next.kind != "end":
            statements.append(self.statement())
        return Statement("block", self.tokens.next.place.source.place(0), None, (), tuple(statements))

    def watch(self) -> tuple[Statement, Expression]:
        """Parses a watch: the name of a concept, a nested definition, or a program whose last concept is asked for."""
        tokens, source = self.tokens, self.tokens.next.place.source
        self._is_watch = True
        program = Statement("block", source.place(0))
        if tokens.next.kind == "end" or (tokens.at_name() and tokens.peek(1).text in ("{", "")):
            name = tokens.name()
            asking = Expression("search", name.place, "find", self._search_parts(name))
        elif tokens.at_name() and not tokens.at("fact", "relation", "concepts", "use") and tokens.peek(1).text != "var":
            definition = self.nested_definition()
            asking = Expression("nested", definition.place, ("find", definition))
        else:
            program = self.program()
            defined = [each.value for each in program.statements if each and each.kind == "concept"]
            if not defined:
                whole = source.place(0, len(source.text))
                tokens.complain(InputError("a concept watch names a concept, or defines one", whole))
            last = defined[-1] if defined else Definition("", program.place)
            asking = Expression("search", last.place, "find", (Expression("constant", last.place, last.name),))
        if tokens.next.kind != "end":
            tokens.complain(tokens.error("the end"))
        return program, asking

    def block(self) -> Statement:
        start, statements = self.tokens.expect("{").place, []
        while not self.tokens.skip("}"):
            if self.tokens.next.kind == "end":
                self.tokens.complain(InputError("this { has no closing }", start))
                break
            statements.append(self.statement())
        return Statement("block", start, None, (), tuple(statements))

    def statement(self) -> Statement:
        tokens, token = self.tokens, self.tokens.next
        with self.deeper():
            if tokens.skip(";"):
                return Statement("block", token.place)
            if tokens.at("{"):
                return self.block()
            if tokens.at("function") and tokens.at_name(1):
                return Statement("function", token.place, None, (self.function(),))
            if tokens.skip("if", "while"):
                return self._if_or_while(token.text)
            if tokens.skip("for"):
                return self._for()
            if tokens.skip("try"):
                return self._try()
            statement = self._simple()
        statement.place = tokens.since(token.place)
        if not (tokens.skip(";") or self._is_at_end()):
            tokens.complain(tokens.error("';'", "an operator"))
        return statement

    def _is_at_end(self) -> bool:
        return self.tokens.at(";", "}", "else", "") or self.tokens.next.starts_line

    def _simple(self) -> Statement:
        """Parses a statement that holds no other, without its semicolon."""
        tokens = self.tokens
        kind, place = tokens.next.text, tokens.next.place
        following = tokens.peek(1)
        is_global = following.text == "var" and not following.starts_line and tokens.skip("global")
        if tokens.skip("var"):
            name = tokens.name()
            value = self.expression() if tokens.skip("=") else None
            return Statement("var", place, name.text, (value,), (), name.place, bool(is_global))
        if tokens.skip("return", "throw", "break", "continue"):
            has_value = kind == "throw" or (kind == "return" and not self._is_at_end())
            return Statement(kind, place, None, (self.expression() if has_value else None,))
        if kind == "concept" or (kind == "relation" and tokens.at_name(1)):
            tokens.take()
            return Statement("concept", place, self.concept() if kind == "concept" else self.relation())
        if kind == "fact" and tokens.at_name(1):
            tokens.take()
            name = tokens.take()
            attributes = self.object()
            return Statement(kind, place, None, (Expression("fact", name.place, name.text, (attributes,)),))
        if (kind, following.text) == ("concepts", "from"):
            tokens.take()
            tokens.take()
            origin = tokens.expect("file", "function").text
            return Statement(kind, place, origin, (self._imported(origin),))
        if kind == "forget" and tokens.at_name(1) and not following.starts_line:
            return self._forget()
        if kind == "print" and following.text == "(":  # `print (a + b) * c` is a statement, and `print(a)` a call
            after = tokens.peek(tokens.closing(1) + 1)
            if after.kind == "mark" and after.text not in (";", "}") and not after.starts_line:
                tokens.take()
                return Statement(kind, place, None, (self.expression(),))
        operand_follows = following.kind not in ("mark", "end") or following.text in ("[", "{", "-", "!")
        if kind in ("use", "print") and operand_follows:
            tokens.take()
            return Statement(kind, place, None, (self.expression(),))
        return Statement("expression", place, None, (self.expression(),))

    def _forget(self) -> Statement:
        tokens, place = self.tokens, self.tokens.take().place
        is_local = tokens.skip("local")
        what = tokens.expect(*DECLARED)
        if is_local:
            return Statement("forget", place, (what.text, "local"))
        if tokens.skip("from"):
            origin = tokens.expect("file", "function", "root").text
            imported = () if origin in ("root", "") else (self._imported(origin),)
            return Statement("forget", place, (what.text, origin), imported)
        if self._is_at_end():
            return Statement("forget", place, (what.text, "all"))
        return Statement("forget", place, (what.text, "query"), (self.declared("find", what),))

    def _imported(self, origin: str) -> Expression:
        """Parses what follows `from file` or `from function`."""
        what = self.expression()
        if origin == "function" and what.kind != "call":
            self.tokens.complain(InputError("a call is needed here, with its arguments", what.place))
        return what

    def _if_or_while(self, kind: str) -> Statement:
        tokens, place = self.tokens, self.tokens.peek(-1).place
        tokens.expect("(")
        guard = self.expression()
        tokens.expect(")")
        if guard.kind == "assignment" and not guard.value:
            tokens.complain(InputError("this assigns; to compare, write ==", guard.place))
        body = self.statement()
        if kind == "while":
            return Statement("for", place, None, (guard, None), (None, body))
        return Statement(kind, place, None, (guard,), (body, self.statement() if tokens.skip("else") else None))

    def _for(self) -> Statement:
        tokens, place = self.tokens, self.tokens.expect("(").place
        if tokens.peek(2 if tokens.at("var") else 1).text == "in":
            tokens.skip("var")
            name = tokens.name()
            tokens.take()
            items = self.expression()
            tokens.expect(")")
            return Statement("each", place, name.text, (items,), (self.statement(),), name.place)
        first = None if tokens.at(";") else self._simple()
        tokens.expect(";")
        guard = None if tokens.at(";") else self.expression()
        tokens.expect(";")
        step = None if tokens.at(")") else self.expression()
        tokens.expect(")")
        return Statement("for", place, None, (guard, step), (first, self.statement()))

    def _try(self) -> Statement:
        tokens, body = self.tokens, self.block()
        if not tokens.at("catch", "finally"):
            tokens.complain(tokens.error("'catch'", "'finally'"))
        name = handler = None
        if tokens.skip("catch"):
            tokens.expect("(")
            name = tokens.name().place
            tokens.expect(")")
            handler = self.block()
        last = self.block() if tokens.skip("finally") else None
        return Statement("try", body.place, name.text if name else None, (), (body, handler, last), name)
