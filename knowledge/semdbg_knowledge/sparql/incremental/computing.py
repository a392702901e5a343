"""The operators for BIND and FILTER. An expression depends on its row alone, so they need remember nothing."""

from __future__ import annotations

from collections.abc import Mapping

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import FALSE, TRUE
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.oracle import Oracle
from semdbg_knowledge.sparql.incremental.pipeline import NOTHING, Delta, Operator, picker
from semdbg_knowledge.sparql.incremental.shortcuts import AskError, Value, shortcut

_MOST_KEPT = 100_000  # of Oxigraph's answers


class Bind(Operator):
    """Follows each row with the value of an expression. `positions` are those of the variables in a row."""

    width = 1

    def __init__(self, expression: al.Expression, positions: Mapping[str, int], oracle: Oracle) -> None:
        names = sorted(al.mentioned(expression) & positions.keys())
        self._expression, self._oracle = expression, oracle
        self._names = {name: f"?v{index}" for index, name in enumerate(names)}
        self._arguments = picker([positions[name] for name in names])
        self._shortcut = shortcut(expression, positions)
        self._answers: dict[Row, Value] = {}

    def update(self, delta: Delta) -> Delta:
        if not delta:
            return NOTHING
        return {(*row, value): count for (row, count), value in zip(delta.items(), self._values(delta), strict=True)}

    def _values(self, delta: Delta) -> list[Value]:
        quick, values, asked = self._shortcut, list[Value](), dict[int, Row]()
        for row in delta:
            if quick:
                try:
                    values.append(quick(row))
                    continue
                except AskError:
                    pass
            asked[len(values)] = self._arguments(row)
            values.append(None)
        if asked:
            answers = self._answers = self._answers if len(self._answers) < _MOST_KEPT else {}
            if fresh := [arguments for arguments in dict.fromkeys(asked.values()) if arguments not in answers]:
                found = self._oracle.evaluate(self._expression, self._names, fresh)
                answers.update(zip(fresh, found, strict=True))
            for index, arguments in asked.items():
                values[index] = answers[arguments]
        return values


class Filter(Bind):
    """Keeps the rows that pass a test."""

    width = 0

    def __init__(self, test: al.Expression, positions: Mapping[str, int], oracle: Oracle) -> None:
        is_boolean = isinstance(test, al.Call) and test.name in ("=", "!=", "<", ">", "<=", ">=", "!", "||", "&&", "IN")
        super().__init__(
            test if is_boolean else al.Call("IF", (test, *map(al.Constant, (TRUE, FALSE)))), positions, oracle
        )

    def update(self, delta: Delta) -> Delta:
        if not delta:
            return NOTHING
        return {
            row: count for (row, count), value in zip(delta.items(), self._values(delta), strict=True) if value is TRUE
        }
