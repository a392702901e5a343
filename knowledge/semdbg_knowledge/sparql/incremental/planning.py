"""Turns a query's groups, subqueries and expressions into operators.

An inner group is planned in one of two ways. *Directly*, it starts from the values of the outer rows. *Apart*, it is
solved on its own, and its solutions are matched with the outer rows by a hash join. The first reads less, and the
second is what makes "not reachable from the root" linear. Where both give the same answer, that is a choice.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental import computing, joins, ordering
from semdbg_knowledge.sparql.incremental.grouping import Aggregate, Project
from semdbg_knowledge.sparql.incremental.joins import Mode, NoteAttempt
from semdbg_knowledge.sparql.incremental.lines import Line, Workshop
from semdbg_knowledge.sparql.incremental.ordering import Link
from semdbg_knowledge.sparql.incremental.pipeline import Limit, NotIncrementalError, Support, TooLargeError
from semdbg_knowledge.sparql.incremental.steps import Step, Table
from semdbg_knowledge.sparql.valued import AS_VALUE

Item = Link | al.Triple | al.Values | al.Union | al.Select  # a Triple is one with a variable predicate
_NOT_FUNCTIONS_OF_ROWS = ("RAND", "NOW", "UUID", "STRUUID", "BNODE", "IRI", "URI", "SAMPLE", "GROUP_CONCAT")
_WORDS = {joins.INNER: "join", joins.OPTIONAL: "optionally join", joins.KEEP: "keep if", joins.DROP: "drop if"}


class Planner:
    """Builds the pipelines of one plan."""

    def __init__(self, shop: Workshop) -> None:
        self._shop = shop
        parts = al.walk(shop.question.select)
        self._uses = Counter(part.name for part in parts if isinstance(part, al.Variable))
        self._selects_all = any(isinstance(part, al.Select) and part.selected is None for part in parts)
        given = (part for part in parts if isinstance(part, al.Values | al.Bind))
        self._loose = {name for part in given if not _is_plain(part) for name in al.bindable(part)}
        self._prebound = [name for name in shop.question.prebound if name not in shop.question.constants]
        for call in (part for part in parts if isinstance(part, al.Call)):
            if call.name in _NOT_FUNCTIONS_OF_ROWS or (call.is_distinct and not call.arguments):
                raise NotIncrementalError(f"it uses {call.name}{'(DISTINCT *)' if call.name == 'COUNT' else ''}")

    def query(self, given: Sequence[str]) -> Line:
        """The whole pipeline. Its input rows have the `given` variables; its output the prebound ones, the columns,
        and the keys to sort by."""
        question = self._shop.question
        line = Line(self._shop, given, given, self._prebound)
        self._solve(line, question.select)
        keys = [self._computed(line, key) for key, _ in question.select.ordering]
        self._project(line, [*self._prebound, *question.columns, *keys], question.select.is_distinct and not keys)
        return line

    # Queries

    def _solve(self, line: Line, select: al.Select) -> None:
        where = select.where
        if select.values and select.is_grouped:
            raise NotIncrementalError("VALUES follows a query with aggregates")
        if select.values:
            where = al.Group((al.Union((where,)), select.values))
        self.group(line, where)
        replaced = line.aggregates = self._aggregate(line, select) if select.is_grouped else {}
        for test in select.having:
            self._filter(line, _substituted(test, replaced))
        for bind in select.selected or ():
            if bind.expression != bind.variable:
                self._bind(line, _substituted(bind.expression, replaced), bind.variable.name)

    def _aggregate(self, line: Line, select: al.Select) -> dict[al.Expression, al.Expression]:
        """Adds the grouping. Gives the variable that stands for each aggregate from there on."""
        if self._prebound and not select.grouping:
            raise NotIncrementalError("a constraint has an aggregate without GROUP BY")
        for bind in select.grouping:
            if bind.expression != bind.variable:
                self._bind(line, bind.expression, bind.variable.name)
            elif bind.variable.name not in line.names:
                line.with_constant(None, bind.variable.name)
        keys = list(dict.fromkeys([*self._prebound, *(bind.variable.name for bind in select.grouping)]))
        calls = select.aggregates
        positions = [line.at(self._computed(line, call.arguments[0])) if call.arguments else None for call in calls]
        seeds = [
            name
            for name in keys
            if name in line.certain and (name in al.certain(select.where) or name in self._prebound)
        ]
        attempt = self.attempt(select.where, keys, seeds, self._prebound)
        operator = Aggregate(
            list(map(line.at, keys)), list(zip(calls, positions, strict=True)), attempt, self._shop.oracle
        )
        names = [self._shop.new_name() for _ in calls]
        line.names, line.certain = list(keys), line.certain & {*keys}
        line.add(
            operator,
            f"group, and take {', '.join(map(self._shop.text, calls)) or 'the keys'}",
            *names,
            are_certain=False,
        )
        return dict(zip(calls, map(al.Variable, names), strict=True))

    def _project(self, line: Line, names: Sequence[str], is_distinct: bool) -> None:
        for name in names:
            if name not in line.names:
                line.with_constant(self._shop.constant(al.Variable(name)), name)
        line.add(Project(list(map(line.at, names)), is_distinct), "drop duplicates" if is_distinct and names else "")
        line.names, line.certain = list(names), line.certain & {*names}

    def _subquery(self, select: al.Select) -> Line:
        if select.window:
            raise NotIncrementalError("a subquery has LIMIT or OFFSET")
        inner = Line(self._shop, self._prebound, self._prebound, self._prebound)
        self._solve(inner, select)
        self._project(inner, list(dict.fromkeys([*self._prebound, *sorted(al.bindable(select))])), select.is_distinct)
        return inner

    # Groups

    def group(self, line: Line, group: al.Group) -> None:
        """Adds a group directly. Its triples can be taken in any order between two OPTIONALs, MINUSes or BINDs."""
        in_scope = al.bindable(group) | {*line.names}
        tests = [test for each in group.elements if isinstance(each, al.Filter) for test in _conjuncts(each.test)]
        filters = [(test, al.mentioned(test) & in_scope) for test in tests]
        items: list[Item] = []
        own = set(line.visible)
        for position, element in enumerate((*group.elements, None)):
            if isinstance(element, al.Triple) and not self._has_variable_verb(element):
                items += ordering.links_of(self._shop, element)
            elif isinstance(element, al.Triple | al.Values | al.Union | al.Select):
                items.append(element)
            elif not isinstance(element, al.Filter):
                self._items(line, items, filters, (group, position))
                items = []
                self._barrier(line, element, own)
            own |= al.bindable(element) if element else set()
        for test, _ in filters:
            self._filter(line, test)

    def _has_variable_verb(self, triple: al.Triple) -> bool:
        return isinstance(triple.verb, al.Variable) and self._shop.constant(triple.verb) is None

    def _barrier(self, line: Line, element: al.Element | None, own: set[str]) -> None:
        match element:
            case al.Bind(expression, variable):
                self._bind(line, expression, variable.name)
            case al.Optional(inner):
                self._join(line, inner, joins.OPTIONAL, sees="filters")
            case al.Minus(inner):
                if al.mentioned(inner) & line.visible:
                    raise NotIncrementalError("MINUS stands inside EXISTS")
                if shared := al.bindable(inner) & own & {*line.names}:
                    self._join(line, inner, joins.DROP, only=shared)

    def _items(
        self, line: Line, items: list[Item], filters: list[tuple[al.Expression, set[str]]], choice: object
    ) -> None:
        """Adds the items in a good order, and each of the filters as soon as it can be decided."""
        links = iter(ordering.with_cycles([item for item in items if isinstance(item, Link)]))
        items = [next(links) if isinstance(item, Link) else item for item in items]
        uses = Counter(name for item in items for name in _names(item))
        inside = {name for item in items if isinstance(item, Link) for name in item.names} - {*line.names}
        private = {name for name in inside if uses[name] == 2 and self._is_unused(name, filters)}
        tables = [item for item in items if isinstance(item, al.Values)]
        with self._shop.choosing(choice, len(items) + 1 if len(items) > 1 else 1) as option:
            first = items[option - 1] if option else None
            while True:
                ranks = {item: rank for item in items if (rank := self._rank(line, item)) is not None}
                if min(ranks.values(), default=ordering.SCAN) > ordering.CHECK:
                    for ready in [each for each in filters if each[1] <= line.certain]:
                        filters.remove(ready)
                        self._filter(line, ready[0])
                if not items:
                    return
                if not ranks:
                    raise NotIncrementalError(f"nothing binds an end of {items[0].text}")  # type: ignore[union-attr]
                item = first if first in ranks else min(ranks, key=ranks.__getitem__)
                items.remove(item)
                if not isinstance(item, Link):
                    self._compound(line, item, tables)
                else:
                    self._link(line, item, items, filters, private)

    def _is_unused(self, name: str, filters: list[tuple[al.Expression, set[str]]]) -> bool:
        """Whether only two triples use the variable, and nothing shows it."""
        is_hidden = name.startswith(" ")
        is_rare = self._uses[name] <= 2 and not any(name in names for _, names in filters)
        return is_rare and (is_hidden or not self._selects_all) and name not in self._shop.question.columns

    def _rank(self, line: Line, item: Item) -> float | None:
        if isinstance(item, Link):
            return ordering.rank(line, item)
        is_connected = not _names(item).isdisjoint(line.names)
        if isinstance(item, al.Values):
            return ordering.JOINED if is_connected else ordering.TABLE
        if isinstance(item, al.Triple):
            ends = (end.name for end in (item.subject, item.value) if isinstance(end, al.Variable))
            return ordering.JOINED + 1 if not {*ends}.isdisjoint(line.names) else ordering.SCAN + 7
        return ordering.JOINED + 2 if is_connected else ordering.SCAN + (0 if isinstance(item, al.Select) else 6)

    def _link(
        self,
        line: Line,
        link: Link,
        items: list[Item],
        filters: list[tuple[al.Expression, set[str]]],
        private: set[str],
    ) -> None:
        """A closure can also be taken from its far end, apart, together with all that leads up to that end."""
        free = link.names - {*line.names}
        far = _connected(items, free) if link.is_closure and len(free) == 1 and len(link.names) == 2 else []
        with self._shop.choosing((link.origin, "far"), 2 if far else 1) as option:
            if not option:
                ordering.add_link(line, link, self._loose, private)
                return
            inner, own = Line(self._shop), {name for item in far for name in _names(item)}
            pushed = [each for each in filters if each[1] and each[1] <= own]
            for item in far:
                items.remove(item)
            for each in pushed:
                filters.remove(each)
            self._items(inner, far, pushed, (link.origin, "far side"))
            ordering.add_link(inner, link, self._loose, private)
            self._hash_join(line, inner, [], joins.INNER)

    def _compound(
        self, line: Line, item: al.Triple | al.Values | al.Union | al.Select, tables: list[al.Values]
    ) -> None:
        if isinstance(item, al.Select):
            self._hash_join(line, self._subquery(item), self._prebound, joins.INNER)
        elif isinstance(item, al.Values):
            inner = Line(self._shop)
            if any(term is None for row in item.rows for term in row) or len(_names(item)) < len(item.variables):
                raise NotIncrementalError("VALUES has UNDEF, or a variable twice")
            rows = [tuple(self._shop.constant(term) for term in row if term) for row in item.rows]
            names = [variable.name for variable in item.variables]
            inner.add(Table(rows, len(names), self._shop.limit), f"the values of ?{' ?'.join(names)}", *names)
            self._hash_join(line, inner, [], joins.INNER)
        elif isinstance(item, al.Triple):
            self._any_predicate(line, item, tables)
        elif len(item.branches) == 1:
            self._branch(line, item.branches[0])
        else:
            branches = [line.inner(line.names) for _ in item.branches]
            for branch, group in zip(branches, item.branches, strict=True):
                self._branch(branch, group)
            self._unite(line, branches, al.bindable(item), "either")

    def _branch(self, line: Line, group: al.Group) -> None:
        if al.is_transparent(group, {*line.names} - line.visible):
            self.group(line, group)
        else:
            self._join(line, group, joins.INNER)

    def _unite(self, line: Line, branches: list[Line], bindable: set[str], text: str) -> None:
        added = sorted(bindable - {*line.names})
        columns = [[branch.at(name) if name in branch.names else None for name in added] for branch in branches]
        line.add(
            joins.Union([each.pipeline for each in branches], columns, len(line.names)), text, *added, are_certain=False
        )
        line.certain |= set.intersection(*(branch.certain for branch in branches)) & {*line.names}

    def _any_predicate(self, line: Line, triple: al.Triple, tables: list[al.Values]) -> None:
        """A variable predicate is a union over the state's predicates, or over those that VALUES gives it."""
        verb = triple.verb
        assert isinstance(verb, al.Variable)
        if verb in (triple.subject, triple.value):
            raise NotIncrementalError(f"the predicate ?{verb.name} is also an end of its triple")
        among: set[Node] | None = None
        for table in (table for table in tables if verb in table.variables):
            terms = (row[table.variables.index(verb)] for row in table.rows)
            among = {node for term in terms if term and (node := self._shop.constant(term)) is not None}
        branches = []
        for predicate, link in ordering.predicate_links(self._shop, triple, among):
            branches.append(branch := line.inner(line.names))
            if verb.name in line.names:
                branch.bound(verb.name)
                self._filter(branch, al.Call("SAMETERM", (al.Variable(verb.name), al.Constant(predicate))))
            else:
                branch.with_constant(predicate, verb.name)
            ordering.add_link(branch, link, self._loose, set())
        if not branches:
            raise NotIncrementalError(f"the state has none of the predicates that ?{verb.name} may be")
        text = " ".join(self._shop.text(term) for term in (triple.subject, verb, triple.value))
        self._unite(line, branches, al.bindable(triple), f"follow {text}, for each of {len(branches)} predicates")
        line.pipeline.operators[-1].shows_inner = False

    # Joins

    def _join(self, line: Line, group: al.Group, mode: Mode, sees: str = "", only: set[str] | None = None) -> None:
        """`sees` says what in the group sees the outer variables: "filters", "all" or nothing. `only` these match."""
        mentioned = al.mentioned(group) | {*self._prebound}
        shared = [name for name in line.names if name in mentioned and (only is None or name in only)]
        visible = {*shared} if sees == "all" else line.visible & {*shared}
        own = al.certain(group)
        # The filters that need outer variables wait until the rest has been matched with those.
        late = [each for each in group.elements if sees and isinstance(each, al.Filter)]
        late = [each for each in late if (al.mentioned(each) & {*shared}) - own]
        body = al.Group(tuple(each for each in group.elements if each not in late))
        can_be_direct = al.is_transparent(body, {*shared} - visible) and (only is None or only <= own)
        is_independent = al.is_transparent(body, visible)
        ways = [True, False] if can_be_direct and is_independent else [can_be_direct]
        if _has_closure(body) and not late and not self._shop.is_narrow:
            ways.reverse()
        for name in only or ():
            line.bound(name)
        with self._shop.choosing(group, len(ways)) as option:
            needed = [] if is_independent else [name for name in shared if name in visible]
            passed = shared if ways[option] or late else needed
            inner = Line(self._shop, passed, line.certain, visible)
            if ways[option] or not late:
                self.group(inner, group)
            else:
                apart = Line(self._shop, needed, line.certain, visible)
                self.group(apart, body)
                self._hash_join(inner, apart, needed, joins.INNER)
                self.group(inner, al.Group(tuple(late)))

            def attempt(keys: list[str]) -> NoteAttempt:
                return self.attempt(group, keys, keys, visible)

            self._hash_join(line, inner, passed, mode, {*shared}, None if mode.if_none is None else attempt)

    def _hash_join(
        self,
        line: Line,
        inner: Line,
        passed: Sequence[str],
        mode: Mode,
        shared: set[str] | None = None,
        attempt: Callable[[list[str]], NoteAttempt] | None = None,
    ) -> None:
        keys = [name for name in line.names if name in inner.names and (shared is None or name in shared)]
        for name in (name for name in keys if name not in passed):
            line.bound(name)
            inner.bound(name)
        copied = [name for name in inner.names if name not in line.names and not name.startswith(" value")]
        wiring = joins.Wiring(
            *(
                [each.at(name) for name in names]
                for each, names in ((line, passed), (line, keys), (inner, keys), (inner, copied))
            )
        )
        join = joins.Join(inner.pipeline, wiring, mode, attempt and attempt(keys), self._shop.limit)
        on = " ".join(self._shop.text(al.Variable(name)) for name in keys)
        text = _WORDS.get(mode, "test") + (f", given {on}:" if passed else f", apart, on {on}:" if on else ":")
        line.add(
            join,
            text,
            *(copied if mode.copies else [self._shop.new_name()] if mode is joins.MARK else []),
            are_certain=False,
        )
        if mode is joins.INNER:
            line.certain |= inner.certain & {*line.names}

    def attempt(
        self, group: al.Group, keys: Sequence[str], seeds: Sequence[str], visible: Sequence[str] | set[str]
    ) -> NoteAttempt:
        """For blame: solves the group once more, from the `seeds` among a row's `keys`, and notes all that it reads."""
        if not al.is_transparent(
            al.Group(tuple(each for each in group.elements if not isinstance(each, al.Filter))), {*seeds} - {*visible}
        ):
            seeds = [name for name in seeds if name in visible]

        def attempt(key: Row, support: Support) -> None:
            limit = Limit(support.footprints.most, self._shop.limit.budget, support.footprints.most)
            shop = Workshop(self._shop.question, self._shop.graph, limit, {}, is_narrow=True)
            row = {name: node for name, node in zip(keys, key, strict=True) if name in seeds and node is not None}
            line = Line(shop, row, row, visible)
            try:
                Planner(shop).group(line, group)
                line.pipeline.update({tuple(row.values()): 1})
            except (TooLargeError, NotIncrementalError):
                support.footprints.was_cut = True
            line.pipeline.note_reads(support)

        return attempt

    # Expressions

    def _filter(self, line: Line, test: al.Expression) -> None:
        match test:
            case al.Exists(group):
                self._join(line, group, joins.KEEP, sees="all")
            case al.Call("!", (al.Exists(group),)):
                self._join(line, group, joins.DROP, sees="all")
            case _:
                prepared = self._prepared(line, test)
                line.add(
                    computing.Filter(prepared, _positions(line), self._shop.oracle), f"filter {self._shop.text(test)}"
                )

    def _bind(self, line: Line, expression: al.Expression, name: str) -> None:
        if name in line.names:
            raise NotIncrementalError(f"?{name} is assigned where it may have a value already")
        prepared = self._prepared(line, expression)
        text = f"compute {self._shop.text(expression)}"
        line.add(computing.Bind(prepared, _positions(line), self._shop.oracle), text, name, are_certain=False)

    def _computed(self, line: Line, expression: al.Expression) -> str:
        """The variable that has the expression's value."""
        self._bind(line, _substituted(expression, line.aggregates), name := self._shop.new_name())
        return name

    def _prepared(self, line: Line, expression: al.Expression) -> al.Expression:
        """The expression with constants and variables alone at its leaves. Operators are added for what it needs."""
        if isinstance(expression, al.Call):
            return replace(expression, arguments=tuple([self._prepared(line, each) for each in expression.arguments]))
        if isinstance(expression, al.Exists):
            self._join(line, expression.group, joins.MARK, sees="all")
            return al.Variable(line.names[-1])
        node = self._shop.constant(expression)
        leaf = expression if node is None else al.Constant(node)
        is_known = isinstance(leaf, al.Constant) or (isinstance(leaf, al.Variable) and leaf.name in line.names)
        if expression.token not in self._shop.question.values.operands or not is_known:
            return leaf
        if isinstance(leaf, al.Variable) and f" value of {leaf.name}" in line.names:
            return al.Variable(f" value of {leaf.name}")
        name = f" value of {leaf.name}" if isinstance(leaf, al.Variable) else self._shop.new_name()
        position = line.at(leaf.name) if isinstance(leaf, al.Variable) else line.with_constant(node)
        line.add(Step(self._shop.links(AS_VALUE), position, self._shop.limit), "", name, are_certain=False)
        return al.Variable(name)


def _is_plain(part: al.Values | al.Bind) -> bool:
    return isinstance(part, al.Bind) and part.expression == part.variable


def _names(item: Item) -> set[str]:
    return item.names if isinstance(item, Link) else al.bindable(item)


def _positions(line: Line) -> dict[str, int]:
    return {name: position for position, name in enumerate(line.names)}


def _has_closure(group: al.Group) -> bool:
    return any(isinstance(part, al.Route) and part.operator in "*+" for part in al.walk(group))


def _conjuncts(test: al.Expression) -> Iterator[al.Expression]:
    if isinstance(test, al.Call) and test.name == "&&":
        for part in test.arguments:
            yield from _conjuncts(part)
    else:
        yield test


def _substituted(expression: al.Expression, replaced: dict[al.Expression, al.Expression]) -> al.Expression:
    if not replaced or not isinstance(expression, al.Call):
        return expression
    arguments = tuple(_substituted(each, replaced) for each in expression.arguments)
    return replaced.get(expression) or replace(expression, arguments=arguments)


def _connected(items: list[Item], names: set[str]) -> list[Item]:
    """The plain links that these variables lead to, directly or in turn."""
    found: list[Item] = []
    while fresh := [each for each in items if isinstance(each, Link) and each not in found and each.names & names]:
        found += fresh
        names = names.union(*map(_names, fresh))
    has_start = any(isinstance(each, Link) and not each.repeat for each in found)
    return found if has_start else []
