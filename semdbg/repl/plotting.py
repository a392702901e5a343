"""Charts the measurements of a port, as SMOL's vocabulary for simulations records them."""

from __future__ import annotations

import math
from collections.abc import Iterator

from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.watches.evaluator import WatchEvaluator

_MEASUREMENTS = """SELECT ?time ?value {
    ?m smol:roleName %role ; smol:ofPort/smol:withName %port ; smol:atTime ?time ; smol:withValue ?value }"""


def plot_lines(evaluator: WatchEvaluator, argument: Source, width: int) -> Iterator[str]:
    place = argument.place(0, len(argument.text))
    try:
        role, port, *limits = argument.text.split()
        first, last = map(float, limits or ("-inf", "inf"))
    except ValueError:
        raise InputError("plot takes a role and a port, and then two times or none", place) from None
    rows = evaluator.ask_with(evaluator.parse(_MEASUREMENTS), {"role": role, "port": port}).table.rows
    numbers = ([None if node is None else number_of(node) for node in row] for row in rows)
    pairs = ((float(time), float(value)) for time, value in numbers if time is not None and value is not None)
    points = sorted((time, value) for time, value in pairs if first <= time <= last and math.isfinite(value))
    if not points:
        when = " then" if limits else ""
        raise InputError(f"the graph has no measurements of the port {port} of {role}{when}", place)
    low, high = min(0, *(value for _, value in points)), max(value for _, value in points)
    longest_bar = max(10, min(width, 80) - 22)
    for time, value in points:
        share = (value - low) / ((high - low) or 1)
        yield f"{time:10g} {value:10g} " + "█" * round(share * longest_bar)
