"""Charts the history of a simulation unit's port, from the measurements in the graph."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from semdbg_debugger.session import Session
from semdbg_knowledge.rdf.terms import FALSE, TRUE, Node
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import InputError, ProgramError
from semdbg_knowledge.source.places import Source

_BY_ROLE = """SELECT ?time ?value {
    ?m smol:roleName %unit ; smol:ofPort/smol:withName %port ; smol:atTime ?time ; smol:withValue ?value }"""
_BY_UNIT = """SELECT ?time ?value {
    %unit smol:hasInPort|smol:hasOutPort ?port . ?port smol:withName %port .
    ?m smol:ofPort ?port ; smol:atTime ?time ; smol:withValue ?value }"""
_MOST_LINES = 40
Point = tuple[float, float]  # a time and a value


def plot_lines(session: Session, argument: Source, width: int) -> Iterator[str]:
    """A bar for each measurement up to the present step, or for a choice of them if there are many."""
    place = argument.place(0, len(argument.text))
    try:
        unit, port, *limits = argument.text.split()
        first, last = map(float, limits or ("-inf", "inf"))
    except ValueError:
        raise InputError("plot takes a unit or its role, a port, and then two times or none", place) from None
    points = sorted(point for point in _points(session, unit, port) if first <= point[0] <= last)
    if not points:
        when = " then" if limits else ""
        raise InputError(f"the graph has no measurements of the port {port} of {unit}{when}", place)
    low, high = min(0, *(value for _, value in points)), max(value for _, value in points)
    longest_bar = max(10, min(width, 80) - 22)
    shown = _thinned(points)
    for time, value in shown:
        share = (value - low) / ((high - low) or 1)
        yield f"{time:10g} {value:10g} {'█' * round(share * longest_bar)}".rstrip()
    if len(shown) < len(points):
        yield f"{len(shown)} of {len(points)} measurements; to see more, give two times"


def _points(session: Session, unit: str, port: str) -> Iterator[Point]:
    """The measurements under a role of that name, or else those of the unit that the text stands for."""
    evaluator = session.evaluator
    rows = evaluator.ask_with(evaluator.parse(_BY_ROLE), {"unit": unit, "port": port}).table.rows
    if not rows:
        try:
            node = session.object_named(unit)
        except (InputError, ProgramError):
            return
        rows = evaluator.ask_with(evaluator.parse(_BY_UNIT), {"unit": node, "port": port}).table.rows
    for row in rows:
        time, value = map(_number, row)
        if math.isfinite(time) and math.isfinite(value):
            yield time, value


def _number(node: Node | None) -> float:
    if node is TRUE or node is FALSE:
        return float(node is TRUE)
    number = None if node is None else number_of(node)
    return math.nan if number is None else float(number)


def _thinned(points: Sequence[Point]) -> Sequence[Point]:
    """Evenly spaced points from the first to the last, with the lowest and the highest, so that no peak is missed."""
    if len(points) <= _MOST_LINES:
        return points
    gaps = _MOST_LINES - 3
    chosen = {points[round(index * (len(points) - 1) / gaps)] for index in range(gaps + 1)}
    return sorted({*chosen, min(points, key=lambda point: point[1]), max(points, key=lambda point: point[1])})
