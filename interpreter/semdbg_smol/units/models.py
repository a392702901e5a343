"""Reads the model description of a simulation unit. It loads no binary, so `lint` and the editor can use it."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean

_DESCRIPTION = "modelDescription.xml"
_LARGEST_DESCRIPTION = 64 * 2**20  # bytes; an archive can unpack to any size
_INTEGER_RANGES = {
    "Integer": range(-(2**31), 2**31),
    **{f"Int{bits}": range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": range(2**bits) for bits in (8, 16, 32, 64)},
}
_SMOL_TYPES = {
    **dict.fromkeys(_INTEGER_RANGES, "Int"),
    **dict.fromkeys(("Real", "Float32", "Float64"), "Double"),
    "Boolean": "Boolean",
    "String": "String",
}
PortValue = float | int | bool | str  # a value as a unit takes and gives it


class MissingUnitError(InputError):
    """There is no file for a unit. It may yet be built before the program runs."""


@dataclass(frozen=True)
class Variable:
    """One variable of a unit, in the terms of the FMI standard. An input or an output is a port.

    `accessor` ends the names of the functions that get and set it, as `Real` does in `fmi2GetReal`. It is empty for
    what SMOL has no type for, such as an array.
    """

    name: str
    reference: int
    type_name: str
    accessor: str
    causality: str
    variability: str
    initial: str
    start: PortValue | None
    description: str

    @property
    def smol_type(self) -> str | None:
        return _SMOL_TYPES.get(self.accessor)

    @property
    def integer_range(self) -> range:
        return _INTEGER_RANGES[self.accessor]

    @property
    def is_port(self) -> bool:
        return self.causality in ("input", "output")

    @property
    def is_writable(self) -> bool:
        """Whether it can be set while the unit runs."""
        return self.causality == "input" or (self.causality == "parameter" and self.variability == "tunable")

    @property
    def takes_start_value(self) -> bool:
        """Whether it can be set before the unit starts."""
        if self.variability == "constant" or self.initial == "calculated":
            return False
        return self.causality in ("input", "parameter") or self.start is not None

    @property
    def is_given(self) -> bool:
        """Whether its value comes from outside the unit. Some units refuse to be asked for such a value."""
        return self.causality in ("input", "parameter") and self.takes_start_value

    @property
    def role(self) -> str:
        """What a message calls it, such as "an input"."""
        roles = {"input": "an input", "output": "an output", "parameter": "a parameter"}
        return roles.get(self.causality, "an inner variable")


@dataclass(frozen=True, eq=False)
class Model:
    """What a unit's model description says. `path` is its archive, or the folder that holds it unpacked."""

    path: Path
    name: str
    version: int
    token: str
    identifier: str
    tool: str
    sources: tuple[str, ...]
    variables: Mapping[str, Variable]

    def variable(self, name: str, place: Place) -> Variable:
        """The variable of that name. Raises InputError if there is none that SMOL can use."""
        found = self.variables.get(name)
        if found is None:
            ports = [each.name for each in self.variables.values() if each.is_port]
            listed = f"; its ports are {', '.join(ports)}" if 0 < len(ports) <= 8 else ""
            raise InputError(
                f"{self.path.name} has no port {name}{did_you_mean(name, self.variables) or listed}", place
            )
        if not found.smol_type:
            raise InputError(f"SMOL has no type for {name}, which is {found.type_name} in {self.path.name}", place)
        return found

    def starting_variable(self, name: str, place: Place) -> Variable:
        """Like `variable`, for one to which `simulate` gives a value."""
        found = self.variable(name, place)
        if not found.takes_start_value:
            raise InputError(f"{self.path.name} works out {name} itself, so it takes no value for it", place)
        return found

    def require_start_values(self, given: list[str], place: Place) -> None:
        """Raises InputError if an input or a parameter has a value neither here nor in the description."""
        for each in self.variables.values():
            is_needed = each.smol_type and each.is_given and each.start is None
            if is_needed and each.name not in given:
                raise InputError(f"{self.path.name} has no start value for {each.name}; add {each.name} = …", place)


def find_model(written: str, place: Place, program: Path | None = None) -> Model:
    """The model of the unit that a program names at this place. Raises InputError if it cannot be read.

    A relative path starts in the working folder, as in the authors' interpreter, or else beside the place's file.
    `program` stands in for that if the place has none, as in the console.
    """
    program = place.outermost().source.path or program
    for folder in (Path(), program.parent) if program else (Path(),):
        path = folder / written
        file = path / _DESCRIPTION if os.path.isdir(path) else path
        if os.path.isfile(file):
            try:
                status = file.stat()
                return _read(path.resolve(), status.st_mtime_ns, status.st_size)
            except (OSError, ValueError, LookupError, RuntimeError, EOFError, zlib.error, zipfile.BadZipFile) as error:
                raise InputError(f"{written} cannot be simulated: {error}", place) from None
    raise MissingUnitError(f"there is no simulation unit {written} in the working folder or beside the program", place)


@lru_cache(maxsize=64)
def _read(path: Path, *version: int) -> Model:
    """Raises ValueError with the reason if the file is no unit for co-simulation. `version` only keys the cache."""
    try:
        root = ElementTree.fromstring(_description_bytes(path))
    except ElementTree.ParseError as error:
        raise ValueError(f"its {_DESCRIPTION} is broken ({error})") from None
    standard = root.get("fmiVersion", "of no known version")
    if not standard.startswith(("2.", "3.")):
        raise ValueError(f"it is FMI {standard}, and semdbg runs FMI 2.0 and 3.0")
    interface = root.find("CoSimulation")
    if interface is None:
        raise ValueError("it is not for co-simulation; export it with its solver")
    return Model(
        path,
        root.get("modelName", path.stem),
        int(standard[0]),
        root.get("guid") or root.get("instantiationToken", ""),
        interface.get("modelIdentifier", ""),
        root.get("generationTool", ""),
        tuple(file.get("name", "") for file in interface.iterfind("SourceFiles/File")),
        {variable.name: variable for variable in _variables(root)},
    )


def _description_bytes(path: Path) -> bytes:
    if path.is_dir():
        with (path / _DESCRIPTION).open("rb") as file:
            data = file.read(_LARGEST_DESCRIPTION + 1)
    elif not zipfile.is_zipfile(path):
        raise ValueError("it is no zip archive")
    else:
        with zipfile.ZipFile(path) as archive:
            if _DESCRIPTION not in archive.namelist():
                raise ValueError(f"it has no {_DESCRIPTION}")
            with archive.open(_DESCRIPTION) as member:
                data = member.read(_LARGEST_DESCRIPTION + 1)
    if len(data) > _LARGEST_DESCRIPTION:
        raise ValueError(f"its {_DESCRIPTION} is larger than {_LARGEST_DESCRIPTION >> 20} MB")
    return data


def _variables(root: ElementTree.Element) -> Iterator[Variable]:
    """FMI 2.0 has a variable's type in a child element, and FMI 3.0 names the variable's own element after it."""
    for element in root.iterfind("ModelVariables/*"):
        is_fmi2 = element.tag == "ScalarVariable"
        typed = next(iter(element), element) if is_fmi2 else element
        type_name = typed.tag if element.find("Dimension") is None else f"an array of {typed.tag}"
        accessor = type_name if type_name in _SMOL_TYPES else ""
        if type_name == "Enumeration":
            accessor = "Integer" if is_fmi2 else "Int64"
        name, start = element.get("name", ""), typed.find("Start")
        try:
            reference = int(element.get("valueReference", ""))
            start_value = _parsed(typed.get("start") if start is None else start.get("value"), accessor)
        except ValueError:
            raise ValueError(f"its variable {name} has a broken value reference or start value") from None
        causality = element.get("causality", "local")
        is_continuous = is_fmi2 or (typed.tag.startswith("Float") and causality != "parameter")
        otherwise = "fixed" if causality == "parameter" else "discrete"
        yield Variable(
            name,
            reference,
            type_name,
            accessor,
            causality,
            element.get("variability", "continuous" if is_continuous else otherwise),
            element.get("initial", ""),
            start_value,
            element.get("description", ""),
        )


def _parsed(text: str | None, accessor: str) -> PortValue | None:
    if text is None or not accessor:
        return None
    match _SMOL_TYPES[accessor]:
        case "Double":
            return float(text)
        case "Int":
            return int(text)
        case "Boolean":
            return text.strip() in ("true", "1")
    return text
