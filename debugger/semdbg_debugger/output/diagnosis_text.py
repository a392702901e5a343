"""The failing call, a value's origin and the suspects, in words."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from semdbg_knowledge.causes.ranking import Suspect
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.watches.diagnosis import Link, Named, Operation

_IN_LIBRARY = re.compile(r".*[/\\](?:(?:site|dist)-packages|lib[/\\]python3\.\d+)[/\\]")
_MOST_ARGUMENTS, _WIDEST_STATEMENT = 6, 100
_HOW = {
    "variable": "assigned to {name}",
    "argument": "passed as {name}",
    "field": "written to {holder}.{name}",
    "item": "put into {holder}",
    "return": "returned by {name}",
    "made": "made",
}


def place_text(place: Place, is_short: bool = False) -> str:
    """`FILE:LINE`. A short one leaves out where a library is installed."""
    return f"{_IN_LIBRARY.sub('', place.file) if is_short else place.file}:{place.line}"


def statement_text(place: Place, width: int = _WIDEST_STATEMENT) -> str:
    text = " ".join((place.text or place.line_text).split())
    return text if len(text) <= width else f"{text[: width - 1]}…"


def call_text(call: Operation, is_verbose: bool) -> str:
    """The call as one would write it, with its place."""
    given = [f"{name}={value.text}" for name, value in (call.arguments or {}).items()]
    shown = given if is_verbose or len(given) <= _MOST_ARGUMENTS else [*given[:_MOST_ARGUMENTS], "…"]
    text = f"{call.method}({'…' if call.arguments is None else ', '.join(shown)})"
    ending = ", which raised an exception" if call.has_raised else ""
    return f"{text} at {place_text(call.place, not is_verbose)}{ending}"


def link_text(link: Link) -> str:
    if link.kind == "earlier":
        return f"there before step {link.step + 1}, which is as far back as it was followed"
    if link.kind == "unknown":
        return "from where the log does not say"
    return _HOW[link.kind].format(name=link.name, holder=link.holder.text if link.holder else "")


def origin_lines(links: Sequence[Link], is_verbose: bool = True) -> Iterator[str]:
    """One line for each place on a value's way, latest first. A loop that only hands it on is folded."""
    rows: dict[tuple[str, str, str], int] = {}
    for link in links:
        place, statement = (
            (place_text(link.place, not is_verbose), statement_text(link.place, 70)) if link.place else ("", "")
        )
        rows.setdefault((place, link_text(link), statement), link.step)
    widths = [max(len(row[column]) for row in rows) for column in (0, 1)] if rows else []
    for (place, how, statement), step in rows.items():
        yield f"{place:<{widths[0]}}  {how:<{widths[1]}}  {statement}  (step {step})" if place else how


def origin_summary(value: Named, links: Sequence[Link]) -> str | None:
    """Where the value was made, if that is known and is not the write itself."""
    first, last = links[0].place, links[-1].place
    if links[-1].kind != "made" or last is None or last == first:
        return None
    return f"{value.text} was made at {place_text(last, is_short=True)}: {statement_text(last, 70)}"


def suspect_lines(suspects: Sequence[Suspect], is_verbose: bool) -> Iterator[str]:
    yield "  suspects, which are guesses, best first:"
    for number, suspect in enumerate(suspects, 1):
        place = place_text(suspect.place, not is_verbose)
        yield f"    {number}. {place} in {suspect.method}: {statement_text(suspect.place)}"
        yield f"       {suspect.reason}"
