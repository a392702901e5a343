"""The meaning of `simulate`, `tick` and writing to a port.

A unit is an object on the heap, whose fields hold what its variables were after the last call to it. Those fields are
written through the journal, like any others. So reading a port, stepping back, replay and blame never ask the unit.
"""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple
from urllib.parse import quote

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.namespaces import PROG, SMOL
from semdbg_knowledge.rdf.terms import FALSE, TRUE, Iri, Node, boolean, double
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError, ProgramError, Warn
from semdbg_knowledge.source.places import Place
from semdbg_smol.machine.evaluation import described
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import Object, Unit, port_attribute
from semdbg_smol.syntax import tree
from semdbg_smol.units.mentions import OWN_FIELDS, Mentions
from semdbg_smol.units.models import Model, PortValue, Variable, find_model
from semdbg_smol.units.process import UnitProcess

TIME, ROLE, OFFSET = map(port_attribute, OWN_FIELDS)
Updates = Mapping[str, Node]  # new values for some of a unit's attributes


def port_predicate(name: str) -> Iri:
    """The property for a unit's field. The name of a variable can have characters that an IRI cannot."""
    return SMOL[name] if name in OWN_FIELDS else PROG[quote(name, safe="(),")]


class Sample(NamedTuple):
    """What a unit's ports were at its start or after a tick, and the role that it had then."""

    time: float
    role: str
    values: Sequence[Node]


@dataclass(eq=False)
class Simulation:
    """What lies behind a `Unit`: its native instance, and the samples so far. Neither goes back in time.

    `loads` is the path as the program gave it. `variables` are the recorded ones. `watched` are those among them that
    the unit is asked for, in the order of a reply's values.
    """

    model: Model
    loads: str
    variables: list[Variable]
    process: UnitProcess
    number: int
    samples: list[Sample] = field(default_factory=list)
    failure: str | None = None

    def __post_init__(self) -> None:
        self.ports = [variable for variable in self.variables if variable.is_port]
        self.watched = sorted((each for each in self.variables if not each.is_given), key=attrgetter("accessor"))

    def add_sample(self, time: float, role: str, values: Updates) -> None:
        self.samples.append(Sample(time, role, [values[port_attribute(port.name)] for port in self.ports]))


class Simulator:
    """Drives the units of one run. It changes no object itself, but gives the updates for the interpreter to log.

    `started` has the simulation of every unit, even while the run stands before its start. `predicates`, the property
    for each attribute, gains those of each new unit. `permit` is called before a unit moves, and may raise.
    """

    def __init__(
        self,
        mentions: Mentions,
        predicates: dict[str, Iri],
        budget: Budget,
        warn: Warn,
        permit: Callable[[Place], None],
    ) -> None:
        self.mentions = mentions
        self.started: dict[Object, Simulation] = {}
        self.calls = 0  # that units have answered
        self._predicates = predicates
        self._budget = budget
        self._warn = warn
        self._permit = permit
        self._warned: set[Place] = set()
        self._process: UnitProcess | None = None

    def start(self, command: tree.Command, values: Sequence[Node]) -> Unit:
        """Starts a unit, given the values of the command's arguments. It is a draft, which is not yet in the heap."""
        path, place = values[0], command.arguments[0].place
        if not self.mentions.commands:
            raise ProgramError("only a program that has simulate in its text can start a unit", command.place)
        if not isinstance(path, str):
            raise ProgramError(f"simulate needs the name of a file, not {described(path)}", place)
        try:
            model = find_model(path, place, self.mentions.program_path)
            starts = _start_values(model, command, values[1:])
        except InputError as error:
            raise ProgramError(error.message, error.place) from None
        variables = self.mentions.recorded(model)
        simulation = Simulation(model, path, variables, self._running_process(command.place), self.calls)
        groups = groupby(simulation.watched, attrgetter("accessor"))
        start = {
            "path": str(model.path),
            "version": model.version,
            "token": model.token,
            "identifier": model.identifier,
            "sources": model.sources,
            "watched": {accessor: [each.reference for each in group] for accessor, group in groups},
        }
        # Some units refuse a value for an output, though their description allows one. So those are only offered.
        offers = {each.name: _assignment(each, value) for each, value in starts.items() if each.causality == "output"}
        assignments = [_assignment(each, value) for each, value in starts.items() if each.name not in offers]
        given = {port_attribute(each.name): _node(starts[each], each.smol_type) for each in variables if each.is_given}
        found = {
            **given,
            **self._call(simulation, {"start": start, "set": assignments, "offer": offers}, command.place),
        }
        simulation.add_sample(0.0, "", found)
        return self._draft(simulation, {**found, TIME: double(0.0), ROLE: "", OFFSET: double(0.0)})

    def _running_process(self, place: Place) -> UnitProcess:
        self._permit(place)
        if not importlib.util.find_spec("fmpy"):
            raise ProgramError("simulate needs FMPy: install it with pip install fmpy (the extra 'fmu')", place)
        if self._process is None or self._process.has_ended:
            self._process = UnitProcess(self._budget)
        return self._process

    def _draft(self, simulation: Simulation, values: Updates) -> Unit:
        names = [name for name in (*simulation.model.variables, *OWN_FIELDS) if port_attribute(name) in values]
        attributes = {name: port_attribute(name) for name in names}
        self._predicates.update({attribute: port_predicate(name) for name, attribute in attributes.items()})
        unit: Unit = type("Simulation", (Unit,), {"attributes": attributes})()
        vars(unit).update(values)
        self.started[unit] = simulation
        return unit

    def tick(self, unit: Unit, duration: Node, place: Place) -> Updates:
        simulation, size = self.started[unit], _as_float(duration)
        if size is None or not 0 <= size < math.inf:
            raise ProgramError(f"tick needs a time that is finite and not negative, not {described(duration)}", place)
        now = simulation.samples[-1].time
        found = self._call(simulation, {"step": [now, size]}, place)
        if now + size > now:
            simulation.add_sample(now + size, getattr(unit, ROLE), {**vars(unit), **found})
        return {**_changed(unit, found), TIME: double(now + size)}

    def write(self, unit: Unit, name: str, value: Node, place: Place) -> Updates:
        """Sets a port. An output that depends directly on it changes too."""
        simulation = self.started[unit]
        if name == "time":
            raise ProgramError("only tick moves the time of a unit; to shift its measurements, set pseudoOffset", place)
        if name in OWN_FIELDS:
            return {port_attribute(name): _node(_native(value, OWN_FIELDS[name], name, place), OWN_FIELDS[name])}
        variable = simulation.model.variables[name]
        if not variable.is_writable:
            advice = "give its value in simulate" if variable.causality == "parameter" else "it can only be read"
            raise ProgramError(f"{name} is {variable.role} of {simulation.model.path.name}; {advice}", place)
        native = _port_value(variable, value, place)
        found = self._call(simulation, {"set": [_assignment(variable, native)]}, place)
        # The port is logged even if it keeps its value, since the log must show each call. See `refuse_new_past`.
        return {port_attribute(name): _node(native, variable.smol_type), **_changed(unit, found)}

    def _call(self, simulation: Simulation, request: dict[str, Any], place: Place) -> Updates:
        """Sends a request to a unit, and gives the values of its watched variables afterwards."""
        name = simulation.model.path.name
        self._permit(place)
        if simulation.failure:
            raise ProgramError(f"{name} cannot go on, since it {simulation.failure}", place)
        try:
            reply = simulation.process.ask({"unit": simulation.number, **request})
        except LimitError as error:
            raise LimitError(f"{name} has not answered: {error.message}", place) from None
        self.calls += 1
        log = "; ".join(reply.log[-3:])[:400]
        if reply.error:
            simulation.failure = reply.error
            said = f"; it says: {log}" if log else ""
            raise ProgramError(f"{name} {reply.error}{said}", place)
        if log and place not in self._warned:
            self._warned.add(place)
            self._warn(Diagnostic(f"{name}: {log}", place))
        pairs = zip(simulation.watched, reply.values, strict=True)
        return {port_attribute(variable.name): _node(value, variable.smol_type) for variable, value in pairs}

    def refuse_new_past(self, journal: Journal) -> None:
        """Raises InputError if a unit that exists now was called in the undone steps, which an edit would drop."""
        if not self.started:
            return
        log = journal.heap
        for index in range(len(log) - 4, len(log) - journal.undone_heap - 4, -4):
            when, holder, attribute, _ = log[index : index + 4]
            if isinstance(holder, Unit) and attribute not in (ROLE, OFFSET):
                name, step = self.started[holder].model.path.name, when // 3 + 1
                raise InputError(
                    f"the past cannot be changed here, since a simulation unit cannot go back: {holder!r} ({name}) has "
                    f"run on until step {step}; go forward to there, or back to before its simulate"
                )


def _changed(unit: Unit, values: Updates) -> Updates:
    return {attribute: value for attribute, value in values.items() if getattr(unit, attribute) != value}


def _start_values(model: Model, command: tree.Command, values: Sequence[Node]) -> dict[Variable, PortValue]:
    """The values that a unit starts with: those of the program, and else the description's for what is given."""
    model.require_start_values([name.text for name in command.ports], command.place)
    found = {each: each.start for each in model.variables.values() if each.is_given and each.start is not None}
    for name, argument, value in zip(command.ports, command.arguments[1:], values, strict=True):
        variable = model.starting_variable(name.text, name.place)
        found[variable] = _port_value(variable, value, argument.place)
    return found


def _assignment(variable: Variable, value: PortValue) -> list[object]:
    return [variable.accessor, variable.reference, value]


def _port_value(variable: Variable, value: Node, place: Place) -> PortValue:
    native = _native(value, variable.smol_type, f"the port {variable.name}", place)
    if variable.smol_type == "Int" and native not in variable.integer_range:
        raise ProgramError(f"{described(value)} does not fit the port {variable.name} ({variable.type_name})", place)
    return native


def _as_float(value: Node) -> float | None:
    number = number_of(value)
    try:
        return None if number is None else float(number)
    except OverflowError:
        return None


def _native(value: Node, smol_type: str | None, what: str, place: Place) -> PortValue:
    """A SMOL value as a unit takes it. `what` names its destination in the error."""
    if smol_type == "Double" and (number := _as_float(value)) is not None:
        return number
    if smol_type == "Boolean" and (value is TRUE or value is FALSE):
        return value is TRUE
    if (smol_type == "Int" and isinstance(value, int)) or (smol_type == "String" and isinstance(value, str)):
        return value
    raise ProgramError(f"{what} must be {smol_type}, not {described(value)}", place)


def _node(value: PortValue, smol_type: str | None) -> Node:
    if smol_type == "Boolean":
        return boolean(bool(value))
    return double(value) if isinstance(value, float) else value
