"""Adds a program's simulation units to its state, in the vocabulary of SMOL's authors.

A unit's own fields and the present values of its ports are properties of the unit. All else is said of its *parts*: its
simulator, its model description, its variables, and a measurement for each port and tick.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from urllib.parse import quote

from semdbg_knowledge.rdf.namespaces import DBG, RDF, RUN, SMOL
from semdbg_knowledge.rdf.terms import Entity, Iri, Node, Triple, boolean, double, lexical_form
from semdbg_knowledge.states.state import Changes, Feed, Observer, Reader
from semdbg_smol.lifting.changes import Feeds
from semdbg_smol.lifting.heap_state import HeapState
from semdbg_smol.lifting.schema import MEASUREMENT_PREDICATES, UNIT_PREDICATES, UNIT_TYPES
from semdbg_smol.machine.executor import Executor
from semdbg_smol.machine.instructions import Code
from semdbg_smol.machine.memory import Object, Unit, port_attribute
from semdbg_smol.machine.rules import Rules
from semdbg_smol.machine.simulation import OFFSET, TIME, Simulation, port_predicate
from semdbg_smol.units.mentions import OWN_FIELDS

_AFTER_MODELLED = 1 << 100  # a rank that sorts parts after all modelled nodes in an answer
Properties = Mapping[Iri, Sequence[Node]]


class Part(Entity):
    """A node that belongs to a unit, and exists while the unit does. `name` tells it from the unit's other parts."""

    __slots__ = ("fixed", "name", "position", "sample", "unit")

    def __init__(self, unit: Object, name: str, position: int, fixed: Properties, sample: int | None = None) -> None:
        self.unit = unit
        self.name = name
        self.position = position
        self.fixed = fixed  # the properties that never change
        self.sample = sample  # of a measurement, the index among the unit's samples

    @property
    def iri(self) -> str:
        return f"{self.unit.iri}_{quote(self.name, safe='(),')}"

    @property
    def rank(self) -> tuple[int, int]:
        return 1, _AFTER_MODELLED + (self.unit.number << 48) + self.position

    def __repr__(self) -> str:
        return f"{self.name} of {self.unit!r}"


class _Parts:
    """The parts of one unit, each made when it is first needed. `links` are the unit's properties that never change."""

    def __init__(self, unit: Object, simulation: Simulation) -> None:
        self._unit = unit
        self._simulation = simulation
        self._measurements: list[Part] = []
        self.static: list[Part] = []
        model = simulation.model
        self._variables = {name: self._variable(name) for name in model.variables}
        about = {SMOL.modelName: [model.name], SMOL.generatorTool: [model.tool]}
        description = self._add("modelDescription", {**about, SMOL.variable: list(self._variables.values())})
        self.links: Properties = {
            RDF.type: [SMOL.Simulation],
            SMOL.loads: [simulation.loads],
            SMOL.simulator: [self._add("simulator", {SMOL.modelDescription: [description]})],
            SMOL.hasInPort: [self._variables[port.name] for port in simulation.ports if port.causality == "input"],
            SMOL.hasOutPort: [self._variables[port.name] for port in simulation.ports if port.causality == "output"],
        }

    def _add(self, name: str, properties: Properties) -> Part:
        self.static.append(Part(self._unit, name, len(self.static), properties))
        return self.static[-1]

    def _variable(self, name: str) -> Part:
        variable = self._simulation.model.variables[name]
        properties: dict[Iri, Sequence[Node]] = {
            SMOL.variableName: [name],
            SMOL.typeName: [variable.type_name],
            SMOL.causality: [variable.causality],
            SMOL.variability: [variable.variability],
            SMOL.valueReference: [variable.reference],
            SMOL.description: [variable.description],
        }
        if variable.is_port:
            kind = SMOL.InPort if variable.causality == "input" else SMOL.OutPort
            properties = {RDF.type: [kind], SMOL.withName: [name], **properties}
        return self._add(f"var_{name}", properties)

    @property
    def samples_now(self) -> int:
        """How many of the samples have been taken by the present step."""
        if not isinstance(self._unit, Unit):
            return 0
        now = float(lexical_form(getattr(self._unit, TIME)))
        return bisect_right(self._simulation.samples, now, key=attrgetter("time"))

    def measurements(self, first: int, end: int) -> list[Part]:
        """The measurements of the samples from `first` up to `end`."""
        ports, made = self._simulation.ports, self._measurements
        for index in range(len(made) // len(ports), end) if ports else ():
            sample = self._simulation.samples[index]
            for port, value in zip(ports, sample.values, strict=True):
                properties: Properties = {
                    RDF.type: (SMOL.Measurement,),
                    SMOL.ofPort: (self._variables[port.name],),
                    SMOL.withValue: (value,),
                    SMOL.roleName: (sample.role,) if sample.role else (),
                }
                made.append(Part(self._unit, f"{port.name}_at{index}", len(self.static) + len(made), properties, index))
        return made[first * len(ports) : end * len(ports)]

    def present(self) -> list[Part]:
        return [*self.static, *self.measurements(0, self.samples_now)]

    def values(self, part: Part, predicate: Iri) -> Sequence[Node]:
        """A part's values, of which it has none before it comes to be."""
        if not isinstance(self._unit, Unit):
            return ()
        if part.sample is not None:
            time = self._simulation.samples[part.sample].time
            if time > float(lexical_form(getattr(self._unit, TIME))):
                return ()
            if predicate is SMOL.atTime:
                return (double(time + float(lexical_form(getattr(self._unit, OFFSET)))),)
        return part.fixed.get(predicate, ())


class SimulatingState(HeapState):
    """The State of a program that has `simulate`. A unit is an individual, like an object. Its parts are not."""

    def __init__(self, code: Code, executor: Executor, feeds: Feeds, rules: Rules) -> None:
        super().__init__(code, executor, feeds, rules)
        simulator = executor.world.simulator
        self._started = simulator.started
        self._parts: dict[Object, _Parts] = {}
        self._attributes = {
            port_predicate(name): port_attribute(name) for name in (*simulator.mentions.ports, *OWN_FIELDS)
        }

    @cached_property
    def _part_predicates(self) -> frozenset[Iri]:
        return frozenset([RDF.type, *UNIT_PREDICATES, *MEASUREMENT_PREDICATES]).difference(self._attributes)

    def _parts_of(self, unit: Object) -> _Parts:
        if unit not in self._parts:
            self._parts[unit] = _Parts(unit, self._started[unit])
        return self._parts[unit]

    def _units(self) -> list[Unit]:
        return [unit for unit in self._started if isinstance(unit, Unit)]

    def _values(self, node: Unit | Part, predicate: Iri) -> Sequence[Node]:
        if isinstance(node, Part):
            return self._parts_of(node.unit).values(node, predicate)
        if attribute := self._attributes.get(predicate):
            return (getattr(node, attribute),) if hasattr(node, attribute) else ()
        return self._parts_of(node).links.get(predicate, ())

    def reader(self, predicate: Iri) -> Reader:
        plain = super().reader(predicate)
        if predicate not in self._attributes and predicate not in self._part_predicates:
            return plain
        return lambda node: self._values(node, predicate) if isinstance(node, Unit | Part) else plain(node)

    def holders(self, predicate: Iri) -> Iterable[Node]:
        own: list[Node] = []
        if predicate in self._attributes or predicate is DBG.reachable:
            own += self._units()
        elif predicate in self._part_predicates:
            is_measured = predicate is RDF.type or predicate in MEASUREMENT_PREDICATES
            own += self._nodes(with_measurements=is_measured)
        return [*super().holders(predicate), *own]

    def _nodes(self, with_measurements: bool) -> Iterator[Unit | Part]:
        for unit in self._units():
            parts = self._parts_of(unit)
            yield unit
            yield from parts.present() if with_measurements else parts.static

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        if cls not in UNIT_TYPES:
            return super().instance_test(cls)
        return lambda node: isinstance(node, Unit | Part) and cls in self._values(node, RDF.type)

    def instances(self, cls: Node) -> Iterable[Node]:
        if cls not in UNIT_TYPES:
            return super().instances(cls)
        nodes = self._units() if cls is SMOL.Simulation else self._nodes(with_measurements=cls is SMOL.Measurement)
        return [node for node in nodes if cls in self._values(node, RDF.type)]

    def is_individual(self, node: Node) -> bool:
        return isinstance(node, Unit) or super().is_individual(node)

    def individuals(self) -> Iterable[Node]:
        return [*super().individuals(), *self._units()]

    def _properties(self, node: Unit | Part) -> Iterator[tuple[Iri, Node]]:
        if isinstance(node, Part):
            predicates = [*node.fixed, SMOL.atTime]
        else:
            predicates = [*self._parts_of(node).links, *self._attributes]
        return ((predicate, value) for predicate in predicates for value in self._values(node, predicate))

    def triples(self) -> Iterator[Triple]:
        yield from super().triples()
        for node in self._nodes(with_measurements=True):
            yield from ((node, predicate, value) for predicate, value in self._properties(node))

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        if isinstance(node, Unit) and predicate is DBG.reachable:
            observer.read_everything()
            return (boolean(not self.is_garbage(node)),)
        return super().compute(node, predicate, observer)

    def follow(self) -> Feed:
        return _Feed(super().follow(), self._started, self._parts_of)

    def follow_with_garbage(self) -> Feed:
        return _Feed(super().follow_with_garbage(), self._started, self._parts_of)

    def resolve(self, iri: str) -> Node:
        for unit in self._units() if iri.startswith(RUN.base) else ():
            if iri == unit.iri:
                return unit
            if iri.startswith(f"{unit.iri}_"):
                return next((part for part in self._parts_of(unit).present() if part.iri == iri), Iri(iri))
        return super().resolve(iri)

    def is_garbage(self, node: Node) -> bool:
        node = node.unit if isinstance(node, Part) else node
        return self._liveness.is_garbage(node) if isinstance(node, Unit) else super().is_garbage(node)

    def label(self, node: Node) -> str | None:
        return repr(node) if isinstance(node, Part) else super().label(node)

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        if isinstance(node, Part):
            return [(predicate.local, value) for predicate, value in self._properties(node)]
        return super().fields(node)


class _Feed:
    """The heap's feed, with its changes extended from units to their parts."""

    def __init__(self, feed: Feed, units: Collection[Object], parts_of: Callable[[Object], _Parts]) -> None:
        self._feed = feed
        self._units = units
        self._parts_of = parts_of
        self._seen = {unit: parts_of(unit).samples_now for unit in units}  # samples, as of the last changes

    def take(self, frames: bool) -> Changes | None:
        changes = self._feed.take(frames)
        if changes:
            whole = changes.objects.union(changes.cells.get(SMOL.pseudoOffset, ()))
            for unit in whole.union(changes.cells.get(SMOL.time, ())):
                if isinstance(unit, Object) and unit in self._units:
                    changes.objects.update(self._changed_parts(unit, is_whole=unit in whole))
        return changes

    def _changed_parts(self, unit: Object, is_whole: bool) -> list[Part]:
        parts = self._parts_of(unit)
        fewer, more = sorted((self._seen.get(unit, 0), parts.samples_now))
        self._seen[unit] = parts.samples_now
        return [*parts.static, *parts.measurements(0, more)] if is_whole else parts.measurements(fewer, more)
