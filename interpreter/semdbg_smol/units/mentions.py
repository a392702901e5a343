"""What a program's text says of simulation units, without running it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place
from semdbg_smol.program import Program
from semdbg_smol.syntax import tree
from semdbg_smol.units.models import Model, Variable, find_model

# The fields that every unit has besides its ports, each with its type.
OWN_FIELDS = {"time": "Double", "role": "String", "pseudoOffset": "Double"}


def written_path(command: tree.Command) -> str | None:
    """The file that a `simulate` names, unless the program works that out as it runs."""
    first = command.arguments[0]
    return first.value if isinstance(first, tree.Constant) and isinstance(first.value, str) else None


class Mentions:
    """The units and the ports that a program names.

    `commands` are its uses of `simulate`. `ports` has each variable that the graph shows as a property, with a place
    that mentions it or its unit.
    """

    def __init__(self, program: Program) -> None:
        parts = [part for method in program.own_methods for part in method.parts] if program.is_typed else []
        self.commands = [part for part in parts if isinstance(part, tree.Command) and part.keyword == "simulate"]
        self.program_path = program.source.path
        self.ports: dict[str, Place] = {}
        self._names: set[str] = set()
        if not self.commands:
            return
        for port in _declared_ports(program, parts):
            self.ports.setdefault(port.text, port.place)
        self._names = {*self.ports, *(part.name.text for part in parts if isinstance(part, tree.Field))}
        for command in self.commands:
            if path := written_path(command):
                with contextlib.suppress(InputError):  # the type checker reports it
                    for variable in self.recorded(find_model(path, command.place)):
                        self.ports.setdefault(variable.name, command.arguments[0].place)
        self.ports = {name: place for name, place in self.ports.items() if name not in OWN_FIELDS}

    def recorded(self, model: Model) -> list[Variable]:
        """The variables whose values are kept. A model can have thousands of inner ones, so only the named ones are."""
        usable = (each for each in model.variables.values() if each.smol_type and each.name not in OWN_FIELDS)
        return [each for each in usable if each.is_port or each.causality == "parameter" or each.name in self._names]


def _declared_ports(program: Program, parts: list[tree.Part]) -> Iterator[tree.Declaration]:
    """The ports of every `FMO[…]` in the program."""
    types = [part.declared for part in parts if isinstance(part, tree.Assign)]
    for cls in program.classes.values():
        types += [cls.syntax.parent, *(field.type for field in cls.syntax.fields)]
    for method in program.own_methods:
        types += [method.syntax.result, *(parameter.type for parameter in method.syntax.parameters)]
    for written in types:  # grows by the type arguments
        if written:
            types.extend(written.arguments)
            yield from written.ports or ()
