"""Splits a query at its SERVICE clauses: what goes to an endpoint, and what stays with the state.

In the part that stays, each clause is replaced by its *stand-in*: a VALUES block with a single marker row. Once the
endpoint has answered, `Plan.filled` puts its rows in the place of that marker.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from semdbg_knowledge.rdf.patterns import Group
from semdbg_knowledge.rdf.tokens import Token
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Excerpt, Place, Source
from semdbg_knowledge.sparql.literals import SERVICE_ROW
from semdbg_knowledge.sparql.query import Query, projection


@dataclass(frozen=True)
class Service:
    """One SERVICE clause of a query.

    `place` is that of the endpoint's address, and `whole` that of the clause. `tokens` are those of its group. `before`
    are the start and end offsets of the tokens in the preceding patterns, which it is joined with.
    """

    place: Place
    whole: Place
    url: str
    is_silent: bool
    tokens: Sequence[Token]
    variables: Sequence[str]
    before: Sequence[tuple[int, int]]

    @property
    def marker(self) -> str:
        """The one row of the stand-in, which the endpoint's rows later replace."""
        padding = " UNDEF" * (len(self.variables) - 1)
        return f'( "{SERVICE_ROW} {self.place.start}"{padding} )'

    @property
    def stand_in(self) -> str:
        names = " ".join(f"?{name}" for name in self.variables)
        return f"VALUES ( {names} ) {{ {self.marker} }}"


def services_of(query: Query) -> list[Service]:
    """The query's outermost SERVICE clauses. A clause inside another is left to the outer one's endpoint."""
    found: list[Service] = []
    groups = {group.opening: group for group in query.outline.groups}
    for position, token in enumerate(query.tokens):
        if token.keyword != "SERVICE" or (found and token.start < found[-1].whole.end):
            continue
        is_silent = query.tokens[position + 1].keyword == "SILENT"
        address = position + 2 if is_silent else position + 1
        endpoint, opening = query.tokens[address : address + 2]
        group = groups.get(opening)
        if endpoint not in query.names or not group or not group.closing:
            raise InputError("SERVICE takes the address of an endpoint, and then a group", query.place(endpoint))
        tokens = [each for each in query.tokens if opening.start <= each.start <= group.closing.start]
        selected = projection(tokens[1:]) if group.is_subquery else None
        variables = selected or list(dict.fromkeys(each.text[1:] for each in tokens if each.kind == "variable"))
        whole = query.source.place(token.start, group.closing.end)
        before = list(_joined_with(query, position, group.outer))
        url = query.names[endpoint].text
        found.append(
            Service(query.place(endpoint), whole, url, is_silent, tokens, variables or ["semdbg_none"], before)
        )
    return found


def _joined_with(query: Query, position: int, group: Group | None) -> Iterator[tuple[int, int]]:
    """The spans of the tokens before the SERVICE at `position` in its group, or before the OPTIONAL that it opens.

    Filters are left out, since they may use variables that only later patterns bind. An empty span marks each.
    """
    tokens = query.tokens
    if group and tokens[position - 1] == group.opening and tokens[position - 2].keyword == "OPTIONAL":
        position, group = position - 2, group.outer
    depth, filtering = 0, False
    for token in (token for token in tokens[:position] if group and token.start > group.opening.start):
        is_kept = not filtering and not (depth == 0 and token.keyword == "FILTER")
        if token.keyword in ("(", "{"):
            depth += 1
        elif token.keyword in (")", "}"):
            depth -= 1
        filtering = not is_kept and not (depth == 0 and token.keyword in (")", "}"))
        if is_kept:
            yield token.start, token.end
        elif not filtering:
            yield token.end, token.end  # where a filter was, triples may go on without a dot


def without_services(source: Source, services: Sequence[Service]) -> Source:
    """The query with each SERVICE clause replaced by its stand-in. Its places still point into the user's text."""
    pieces: list[str] = []
    offsets: list[int] = []
    for start, service in zip([0, *(each.whole.end for each in services)], [*services, None], strict=True):
        end = service.whole.start if service else len(source.text)
        pieces += [source.text[start:end], service.stand_in if service else " "]
        offsets += [*range(start, end), *[end] * len(pieces[-1])]
    return Excerpt("".join(pieces), source, [*offsets, len(source.text)].__getitem__)


def preceding_text(query: Query, service: Service, earlier: Sequence[Service]) -> str:
    """The text of the patterns that a service is joined with, with stand-ins for the `earlier` services."""
    text = query.source.text
    pieces: list[str] = []
    for start, end in service.before:
        inside = next((each for each in earlier if each.whole.start <= start < each.whole.end), None)
        piece = text[start:end] or "{}"  # an empty group keeps apart the triples around a dropped filter
        if inside:
            piece = inside.stand_in if start == inside.whole.start else ""
        is_suffix = re.match(r"@|\^\^", piece)  # a language tag or a datatype must touch its string
        pieces.append(piece if is_suffix else " " + piece)
    return "".join(pieces)
