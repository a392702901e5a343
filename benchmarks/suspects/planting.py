"""Mechanical slips in Python and SMOL source, of four kinds, in the statements that a driver runs.

- variable: a variable becomes another of its function, or an attribute another of its object, of a fitting type.
- comparison: `<` becomes `<=` or `>`, `==` becomes `!=`, and so on.
- constant: a number is off by one, a truth value is the opposite, or null is stored in place of a value.
- missing: a simple statement is deleted, unless it is alone in its block.

The right lines of a slip are those of its statement, or of the head of its `if` or loop. For a missing statement they
are those of the statements just before and just after it in the text of its function.
"""

import ast
import re
from collections import defaultdict
from dataclasses import dataclass

KINDS = ("variable", "comparison", "constant", "missing")
_ORDERINGS = {"<": ["<=", ">"], "<=": ["<", ">="], ">": [">=", "<"], ">=": [">", "<="]}
_OPPOSITES = [("==", "!="), ("=", "<>"), ("is", "is not"), ("in", "not in")]
_WRONG_COMPARISONS = _ORDERINGS | {a: [b] for a, b in _OPPOSITES} | {b: [a] for a, b in _OPPOSITES}


@dataclass(frozen=True)
class Slip:
    """The whole text of a file with one mistake, and the lines of that text at which one would fix it."""

    kind: str
    text: str
    right_lines: tuple[int, ...]


def _replaced(kind, text, span, new, lines):
    return Slip(kind, text[: span[0]] + new + text[span[1] :], tuple(lines))


def _deleted(text, statements, index):
    """The slip that leaves out one of a function's statements, each of which is given as its range of lines."""
    gap = statements[index]
    lines = text.splitlines(keepends=True)
    del lines[gap.start - 1 : gap.stop - 1]
    before = statements[index - 1] if index else ()
    after = statements[index + 1] if index + 1 < len(statements) else ()
    return Slip("missing", "".join(lines), (*before, *(line - len(gap) for line in after)))


class PythonSource:
    """A Python file, with what `plain_run` saw of it."""

    def __init__(self, text, seen):
        self.text = text
        self.seen = seen
        self.tree = ast.parse(text)
        self.lines = text.splitlines(keepends=True)
        self.attribute_types = defaultdict(set)
        for name, types in seen["attributes"].items():
            self.attribute_types[_public(name)].update(types)
        self.attributes_on = defaultdict(set)  # by the text of the object, such as "self" or "node"
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Attribute):
                self.attributes_on[ast.unparse(node.value)].add(node.attr)

    def slips(self):
        for function in ast.walk(self.tree):
            if isinstance(function, ast.FunctionDef):
                yield from self._in_function(function)

    def _in_function(self, function):
        statements = list(_statements(function.body[1:] if ast.get_docstring(function) else function.body))
        ranges = [_head_lines(statement) for statement, _ in statements]
        for index, (statement, alone) in enumerate(statements):
            lines = ranges[index]
            if set(lines).isdisjoint(self.seen["lines"]):
                continue
            if not alone and not hasattr(statement, "body"):
                yield _deleted(self.text, ranges, index)
            for node in (node for part in _head(statement) for node in ast.walk(part)):
                for kind, span, new in self._changes(node, function):
                    if "\n" not in self.text[span[0] : span[1]]:
                        yield _replaced(kind, self.text, span, new, lines)

    def _changes(self, node, function):
        """Yields the kind, the span and the new text of each slip in this very node."""
        match node:
            case ast.Name():
                for other in self._other_variables(node, function):
                    yield "variable", self._span(node), other
            case ast.Attribute():
                end = self._span(node)[1]
                for other in self._other_attributes(node):
                    yield "variable", (end - len(node.attr), end), other
            case ast.Compare(left=left, comparators=[right]):
                span = self._span(left)[1], self._span(right)[0]
                between = self.text[span[0] : span[1]]
                operator = between.strip("() \n")
                for other in _WRONG_COMPARISONS.get(operator, ()):
                    yield "comparison", span, between.replace(operator, other)
            case ast.Constant(value=bool(value)):
                yield "constant", self._span(node), str(not value)
            case ast.Constant(value=int(value)):
                yield "constant", self._span(node), str(value + 1)
                yield "constant", self._span(node), str(value - 1)
            case ast.Assign(targets=[ast.Attribute()], value=ast.Name() | ast.Attribute() as value):
                yield "constant", self._span(value), "None"

    def _other_variables(self, name, function):
        first_line = min(node.lineno for node in [function, *function.decorator_list])
        bound = {argument.arg for argument in function.args.args}
        for node in ast.walk(function):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.lineno < name.lineno:
                bound.add(node.id)

        def types(variable):
            return set(self.seen["variables"].get(f"{first_line}:{variable}", ()))

        return [other for other in sorted(bound - {name.id}) if types(other) & types(name.id)]

    def _other_attributes(self, node):
        types = self.attribute_types[_public(node.attr)]
        prefix = node.attr.removesuffix(_public(node.attr))
        others = sorted(self.attributes_on[ast.unparse(node.value)] - {node.attr})
        alike = [other for other in others if other == prefix + _public(other)]
        return [other for other in alike if self.attribute_types[_public(other)] & types]

    def _span(self, node):
        return self._offset(node.lineno, node.col_offset), self._offset(node.end_lineno, node.end_col_offset)

    def _offset(self, line, column):
        return sum(map(len, self.lines[: line - 1])) + len(self.lines[line - 1].encode()[:column].decode())


def _public(attribute):
    """An attribute's name without what makes it private, so that a property and the field behind it are alike."""
    return re.sub(r"^_\w+?__|^_+", "", attribute)


def _statements(block):
    """Yields the statements of a block and of those within it, in order, each with whether it is alone in its block."""
    for statement in block:
        if not isinstance(statement, ast.FunctionDef):
            yield statement, len(block) == 1
            handlers = [handler.body for handler in getattr(statement, "handlers", ())]
            bodies = [getattr(statement, name, []) for name in ("body", "orelse", "finalbody")]
            for inner in [bodies[0], *handlers, *bodies[1:]]:
                yield from _statements(inner)


def _head(statement):
    """The nodes of a statement, without its blocks."""
    if not hasattr(statement, "body"):
        return [statement]
    return [node for node in ast.iter_child_nodes(statement) if isinstance(node, ast.expr)]


def _head_lines(statement):
    last = max((node.end_lineno for node in _head(statement)), default=statement.lineno)
    return range(statement.lineno, last + 1)


class SmolSource:
    """A SMOL file in the layout of the samples: methods are indented by four, and no statement spans lines."""

    _METHOD = re.compile(r"^    \w+\((.*)\)\n((?:        .*\n)+)", re.MULTILINE)
    _STATEMENT = re.compile(r"(?:if|while) .*? (?:then|do)\b|(?!else\b|end\b)\b\w[^;\n]*;")
    _NAME = re.compile(r"(?<![\w.])\w+\b(?!\()")
    _FIELD = re.compile(r"(?<=\.)\w+\b(?!\()")

    def __init__(self, text):
        self.text = text
        self.methods = list(self._METHOD.finditer(text, 0, text.index("\nmain")))
        self.classes = [fields.split(", ") for fields in re.findall(r"^class \w+\((.*?)\)", text, re.MULTILINE)]

    def traced(self):
        """The program with each statement printing its offset first."""
        text = self.text
        for method in reversed(self.methods):
            for statement in reversed(self._statements(method)):
                text = f"{text[: statement.start()]}print({statement.start()}); {text[statement.start() :]}"
        return text

    def slips(self, offsets_run):
        for method in self.methods:
            statements = self._statements(method)
            lines = [self.text.count("\n", 0, statement.start()) + 1 for statement in statements]
            ranges = [range(line, line + 1) for line in lines]
            variables = set(re.findall(r"\w+", method[1]))
            for index, statement in enumerate(statements):
                if statement.start() in offsets_run:
                    if self._can_be_deleted(statement, lines[index]):
                        yield _deleted(self.text, ranges, index)
                    for kind, found, new in self._changes(statement, variables):
                        yield _replaced(kind, self.text, found.span(), new, ranges[index])
                variables.update(re.findall(r"^(\w+) :=", statement[0]))

    def _statements(self, method):
        return list(self._STATEMENT.finditer(self.text, *method.span(2)))

    def _can_be_deleted(self, statement, line):
        before, own, after = (text.strip() for text in self.text.splitlines()[line - 2 : line + 1])
        alone = before.endswith(("then", "else", "do", ")")) and after in ("else", "end")
        return own == statement[0] and own.endswith(";") and not alone

    def _changes(self, statement, variables):
        """Yields the kind, the match and the new text of each slip in a statement."""

        def find(pattern):
            return re.compile(pattern).finditer(self.text, *statement.span())

        for name in find(self._NAME):
            if name[0] in variables:
                yield from (("variable", name, other) for other in sorted(variables - {name[0]}))
        for field in find(self._FIELD):
            for fields in (fields for fields in self.classes if field[0] in fields):
                index = fields.index(field[0])
                neighbours = fields[max(index - 1, 0) : index] + fields[index + 1 : index + 2]
                yield from (("variable", field, other) for other in neighbours)
        for operator in find(r"(?<= )(?:<>|[<>]=?|=)(?= )"):
            yield from (("comparison", operator, other) for other in _WRONG_COMPARISONS[operator[0]])
        for number in find(r"\b\d+\b"):
            yield from (("constant", number, str(int(number[0]) + step)) for step in (1, -1))
        if re.match(r"\w+\.[\w.]+ :=", statement[0]):
            yield from (("constant", value, "null") for value in find(r"(?<=:= )(?!null)[a-zA-Z][\w.]*(?=;)"))
