"""Completes the ports of simulation units, from their declared types and their model descriptions."""

from __future__ import annotations

import re
from collections.abc import Iterator

from semdbg_knowledge.names.suggestions import Kind, Suggestion, matching
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_smol.types.system import Type
from semdbg_smol.units.mentions import OWN_FIELDS
from semdbg_smol.units.models import Variable, find_model

_SIMULATE = r"""\bsimulate\s*\(\s*["'](?P<path>[^"'\n]*)["']"""
_IN_ARGUMENTS = re.compile(rf"{_SIMULATE}(?P<given>[^;]*),\s*(?P<typed>\w*)$")
_IN_TYPE = re.compile(r"\bFMO\s*\[(?P<given>[^\];]*,)?\s*(?P<typed>[\w ]*)$")
_AFTER_TYPE = re.compile(rf"[^;]*?{_SIMULATE}")
_REACH = 1000  # how many characters on each side of the cursor are read


def members_of_unit(unit: Type, start: int) -> Iterator[Suggestion]:
    """What can follow a unit and a dot."""
    for name, direction, kind in sorted(unit.ports or (), key=lambda port: port[:2]):
        yield Suggestion(name, start, Kind.PROPERTY, f"{direction} {kind}")
    yield Suggestion("tick", start, Kind.METHOD, "tick(Double time)")
    yield Suggestion("port", start, Kind.METHOD, 'port("name")')
    yield from (Suggestion(name, start, Kind.PROPERTY, kind) for name, kind in OWN_FIELDS.items())


def described_variables(source: Source, offset: int) -> list[Suggestion] | None:
    """The variables of a unit's file, inside its `simulate(…)` or the `FMO[…]` before that. None anywhere else."""
    before = source.text[max(0, offset - _REACH) : offset]
    if here := _IN_ARGUMENTS.search(before):
        variables = _variables(here["path"], here["given"], source)
        start = offset - len(here["typed"])
        offers = (_offer(each.name, each, start) for each in variables if each.takes_start_value)
        return matching(offers, here["typed"])
    here, unit = _IN_TYPE.search(before), _AFTER_TYPE.match(source.text, offset, offset + _REACH)
    if not here or not unit:
        return None
    # The offer is the whole of `in Double flow`, less the words that are there already.
    *done, typed = re.split(" +", here["typed"])
    found = []
    for port in _variables(unit["path"], here["given"] or "", source):
        words = ["in" if port.causality == "input" else "out", str(port.smol_type), port.name]
        if port.is_port and words[: len(done)] == done and len(done) < len(words):
            found.append(_offer(" ".join(words[len(done) :]), port, offset - len(typed)))
    return matching(found, typed)


def _variables(path: str, given: str, source: Source) -> list[Variable]:
    """The unit's variables that SMOL can name, and that the text `given` does not name yet."""
    try:
        variables = find_model(path, source.place(0)).variables.values()
    except InputError:
        return []
    named = re.findall(r"(?<![\w.])(\w+)\s*(?:=|,$|,\s*(?:in|out)\b)", given)
    return [each for each in variables if each.smol_type and each.name.isidentifier() and each.name not in named]


def _offer(label: str, variable: Variable, start: int) -> Suggestion:
    detail = f"{variable.smol_type} {variable.causality}"
    return Suggestion(
        label, start, Kind.PROPERTY, f"{detail}: {variable.description}" if variable.description else detail
    )
