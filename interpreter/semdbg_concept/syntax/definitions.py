"""Parses concepts and relations."""

from __future__ import annotations

from abc import ABC

from semdbg_concept.syntax.expressions import COLUMN_NAME, ExpressionParser, as_column
from semdbg_concept.syntax.tree import Attribute, Definition, Expression, Parent
from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_knowledge.source.spelling import did_you_mean

_DEEPEST_PARENT = 300  # a search goes through parents within parents on the C stack


class DefinitionParser(ExpressionParser, ABC):
    """The middle layer of the parser, which adds the definitions of concepts and relations to expressions."""

    def concept(self) -> Definition:
        """Parses a concept, from just after its keyword."""
        tokens, name = self.tokens, self.tokens.name()
        alias = tokens.alias()
        definition = Definition(name.text, name.place, alias.text if alias else None, alias_place=alias)
        with self.deeper(in_logic=True):
            if tokens.expect("(", "is").text == "is":
                self._inheritance(definition)
            else:
                self._derivation(definition)
        return definition

    def relation(self) -> Definition:
        """Parses a relation, from just after its keyword."""
        tokens, name = self.tokens, self.tokens.name()
        definition = Definition(name.text, name.place)
        with self.deeper(in_logic=True):
            definition.attributes = self.listed(self._attribute, ")") if tokens.skip("(") else []
            tokens.expect("between")
            definition.parents = tokens.separated(self._parent)
            self._finish(definition)
        definition.relate()
        return definition

    def nested_definition(self) -> Definition:
        """Parses a definition inside another, or inside a search.

        It may leave out its name. It may also leave out all but its parents, from which it then inherits.
        """
        tokens = self.tokens
        is_named = tokens.at_name() and tokens.peek(1).text == "(" and tokens.peek(tokens.closing(1) + 1).text == "from"
        if tokens.skip("concept") or is_named or (tokens.at_name() and tokens.peek(1).text == "is"):
            return self.concept()
        definition = Definition("", tokens.next.place)
        with self.deeper(in_logic=True):
            if tokens.at("(") and tokens.peek(tokens.closing() + 1).text in ("from", "grouped"):
                tokens.take()
                self._derivation(definition)
            else:
                self._inheritance(definition)
        return definition

    def _derivation(self, definition: Definition) -> None:
        """Parses a concept that lists its attributes, from just after the `(` of that list."""
        tokens = self.tokens
        definition.attributes = self.listed(self._attribute, ")")
        keyword = tokens.expect("from", "grouped", "by", "as").text
        if keyword in ("by", "as"):
            definition.resolver = self.expression()
            return
        if keyword == "grouped":
            tokens.expect("by")
            known = [attribute.name for attribute in definition.attributes]
            for name in tokens.separated(tokens.word):
                if name.text not in known:
                    hint = did_you_mean(name.text, known)
                    tokens.complain(InputError(f"the concept has no attribute {name.text}{hint}", name.place))
                definition.mentions.append((None, name.place))
                definition.grouped.append(name.text)
            tokens.expect("from")
        definition.parents = tokens.separated(self._parent)
        self._finish(definition)

    def _inheritance(self, definition: Definition) -> None:
        """Parses a concept that inherits its attributes, from just after `is`.

        The paper has `with` and `without` before `from` in its grammar, and after it in its examples. Both are allowed.
        """
        tokens = self.tokens
        inherited = definition.parents = tokens.separated(self._parent)
        definition.inherited = [parent.alias for parent in inherited]
        while tokens.at("with", "without", "from"):
            keyword = tokens.take().text
            if keyword == "with":
                definition.attributes += tokens.separated(self._attribute)
            elif keyword == "without":
                definition.removed += tokens.separated(lambda: self._removed(definition))
            else:
                definition.parents = tokens.separated(self._parent)
        aliases = [parent.alias for parent in definition.parents]
        for parent in inherited:
            if parent.alias not in aliases:
                hint = did_you_mean(parent.alias, aliases)
                tokens.complain(InputError(f"no parent is called {parent.alias}{hint}", parent.place))
            if inherited is not definition.parents:
                definition.mentions.append((parent.alias_place or parent.place, None))
        self._finish(definition)

    def _finish(self, definition: Definition) -> None:
        """Parses the `where` clause, if there is one, and checks that the parents' aliases differ."""
        if self.tokens.skip("where"):
            definition.conditions = [self.expression()]
        aliases = [parent.alias for parent in definition.parents]
        for position, parent in enumerate(definition.parents):
            if parent.alias in aliases[:position]:
                message = f"two parents are called {parent.alias}; give each an alias of its own"
                self.tokens.complain(InputError(message, parent.place))

    def _attribute(self) -> Attribute:
        name = self.tokens.word()
        return Attribute(name.text, name.place, self.expression() if self.tokens.skip("=", ":") else None)

    def _removed(self, definition: Definition) -> tuple[str | None, str]:
        """Parses `attribute` or `alias.attribute` after `without`."""
        alias, name = None, self.tokens.word().place
        if self.tokens.skip("."):
            alias, name = name, self.tokens.word().place
        definition.mentions.append((alias, name))
        return alias.text if alias else None, name.text

    def _parent(self) -> Parent:
        tokens, start = self.tokens, self.tokens.next
        source: Expression | Definition
        if tokens.at("(") and self._depth > _DEEPEST_PARENT:
            message = f"a parent cannot be defined more than {_DEEPEST_PARENT} levels deep; give some parts a name"
            raise LimitError(message, start.place)
        if tokens.skip("<", "("):
            source = self.sum() if start.text == "<" else self.nested_definition()
            tokens.expect(">" if start.text == "<" else ")")
        else:
            source = Expression("constant", start.place, tokens.name().text)
        place, alias = tokens.since(start.place), tokens.alias()
        parent = Parent(source, (alias or place).text, place, alias_place=alias)
        if tokens.at("(") and tokens.peek(2).text in ("=", ":"):
            tokens.take()
            parent.attributes = self.listed(self._attribute, ")")
        for attribute in parent.attributes:
            if attribute.name == COLUMN_NAME and attribute.value:
                attribute.value = as_column(attribute.value)
        return parent
