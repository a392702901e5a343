"""Settings, from flags, launch configurations, config files and the files beside a program."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from semdbg_knowledge.config.hosts import host_name
from semdbg_knowledge.source.errors import Diagnostic, InputError, SemdbgError, Warn, either
from semdbg_knowledge.source.files import is_another_users, read_source
from semdbg_knowledge.source.grammars import stray_character
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

WATCH_TIMEOUT = 10.0
HISTORY = 5_000_000
PYTHON_HISTORY = 200_000_000  # its steps are packed, and lie in temporary files
CHOICES = {
    "reasoner": ("closed", "rl", "dl"),
    "validator": ("builtin", "pyshacl"),
    "dialect": ("auto", "paper", "typed"),
    "hoot_mode": ("permissive", "strict"),
}
_CONFIGS = ("semdbg.toml", "pyproject.toml")
_COMPANIONS = {"ontologies": (".ontology.ttl", ".back"), "shapes": (".shapes.ttl",)}


@dataclass(frozen=True)
class Settings:
    """All that a user can set, with the defaults. Flags, launch configurations and config files share these names."""

    ontologies: tuple[Path, ...] = ()
    shapes: tuple[Path, ...] = ()
    types: bool = False
    prefixes: Mapping[str, str] = field(default_factory=dict)
    reasoner: str = "closed"
    validator: str = "builtin"
    reachable: bool = False
    include_garbage: bool = False
    lenient: bool = False
    timeout: float | None = None
    max_source_size: int = 16 * 1024 * 1024
    max_nesting: int = 200
    max_frames: int = 1_000_000
    max_rule_steps: int = 1_000_000
    max_history: int | None = None  # each runtime has its own default
    max_objects: int = 2_000_000
    python: str | None = None
    record: tuple[str, ...] = ()
    no_record: bool = False
    compute: tuple[str, ...] = ()
    include: tuple[Path, ...] = ()
    dialect: str = "auto"
    allow_hosts: tuple[str, ...] = ()
    allow_code: bool = False
    hoot_mode: str = "permissive"

    def history_steps(self, default: int = HISTORY) -> int:
        """How many steps can be taken back."""
        if self.no_record:
            return 0
        return default if self.max_history is None else self.max_history

    @property
    def watch_timeout(self) -> float:
        """The time that one watch may take in a debugging session; 0 is no limit."""
        return WATCH_TIMEOUT if self.timeout is None else self.timeout


def settings_for(
    target: Path,
    given: Mapping[str, Any],
    read: Callable[[Path], Source] = read_source,
    warn: Warn = lambda warning: None,
) -> Settings:
    """The settings for a target. Each is the `given` one, else the nearest config file's, else found beside the target.

    There is one exception. Files of other notations cannot stand in for the ontologies that shapes rest on, so a list
    of only such files is added to the ontologies found so far, and does not replace them.
    """
    config, merged = find_config(target, warn), companions(target)
    configured = read_config(read(config)) if config else {}
    for overrides in (configured, given):
        earlier, named = merged["ontologies"], overrides.get("ontologies", ())
        merged |= overrides
        if earlier and named and all(map(is_theory_file, named)):
            merged["ontologies"] = tuple(dict.fromkeys((*earlier, *named)))
    return Settings(**merged)


def is_theory_file(path: Path) -> bool:
    """Whether the file is in one of the other notations, and not in RDF or OWL."""
    return path.suffix.lower() in (".oop", ".hoot", ".oml", ".ldm")


def companions(target: Path) -> dict[str, Any]:
    """The ontologies and shapes that lie beside the target and are named after it, as settings."""

    def beside(*endings: str) -> tuple[Path, ...]:
        paths = (target.parent / (target.stem + ending) for ending in endings)
        return tuple(path for path in paths if path != target and os.path.isfile(path))

    return {name: beside(*endings) for name, endings in _COMPANIONS.items()}


def settings_sources(target: Path) -> list[Path]:
    """Every path at which a file, if it were there, could change the settings for a target."""
    beside = [target.parent / (target.stem + ending) for endings in _COMPANIONS.values() for ending in endings]
    folders = Path(os.path.abspath(target)).parents
    return [*beside, *(folder / name for folder in folders for name in _CONFIGS)]


def find_config(target: Path, warn: Warn = lambda warning: None) -> Path | None:
    """The nearest semdbg.toml, or pyproject.toml with a `tool.semdbg` table, in the folders above the target.

    A config file can name the Python to run, so one that belongs to another user is passed over.
    """
    folders = Path(os.path.abspath(target)).parents
    for path in filter(os.path.isfile, (folder / name for folder in folders for name in _CONFIGS)):
        if not is_another_users(path):
            if _is_config(path):
                return path
            continue
        with suppress(SemdbgError):
            if _is_config(path):
                warn(
                    Diagnostic(f"{path} belongs to another user, so it is not used; make your own copy, or give flags")
                )
    return None


def _is_config(path: Path) -> bool:
    return path.name == "semdbg.toml" or bool(re.search(r"(?m)^\s*\[?\s*tool\.semdbg\b", read_source(path).text))


def read_config(source: Source, errors: list[InputError] | None = None) -> dict[str, Any]:
    """The settings in a config file. Given a list of `errors`, a wrong setting is added to that and not raised."""
    assert source.path
    try:
        table = tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        raise _toml_error(error, source) from None
    if source.path.name == "pyproject.toml":
        table = table.get("tool", {}).get("semdbg", {})

    def place_of(key: str) -> Place:
        match = re.search(rf"(?m)^[ \t\[]*({re.escape(key)})\b", source.text)
        return source.place(*match.span(1)) if match else source.place(0)

    settings: dict[str, Any] = {}
    for key, value in table.items():
        try:
            if setting_name(key) in ("allow_hosts", "allow_host"):  # the file may have come with someone else's project
                raise InputError("a config file cannot allow hosts; use --allow-host", place_of(key))
            if setting_name(key) == "allow_code":
                raise InputError("a config file cannot allow code; use --allow-code", place_of(key))
            settings |= read_settings({key: value}, source.path.parent, place_of)
        except InputError as error:
            if errors is None:
                raise
            errors.append(error)
    return settings


def _toml_error(error: tomllib.TOMLDecodeError, source: Source) -> InputError:
    """Turns tomllib's error, which has its position only in its text, into one with a place."""
    position = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", str(error))
    place = source.at(int(position[1]), int(position[2])) if position and position[1] else None
    message = str(error)[: position.start()] if position else str(error)
    if place and not source.text[place.start : place.start + 1].isascii() and "character" not in message:
        return stray_character(source, place.start)
    return InputError(f"invalid TOML: {message}", place or source.place(len(source.text.rstrip())))


def setting_name(key: str) -> str:
    """The field of `Settings` that a key names: `max_frames` may also be written `max-frames` or `maxFrames`."""
    return re.sub("(?<=[a-z])(?=[A-Z])|-", "_", key).lower()


def read_settings(
    table: Mapping[str, Any], base: Path, place_of: Callable[[str], Place | None] = lambda key: None
) -> dict[str, Any]:
    """Checks settings as users write them, and gives them as `Settings` takes them. Paths count from `base`."""
    settings = {}
    for key, value in table.items():
        name = setting_name(key)
        if name not in SETTING_NAMES:
            raise InputError(f"unknown setting '{key}'{did_you_mean(key, SETTING_NAMES)}", place_of(key))
        try:
            settings[name] = _convert(name, value, base)
        except ValueError as error:
            raise InputError(f"'{key}' must be {error}, not {value!r}", place_of(key)) from None
    return settings


SETTING_NAMES = tuple(Settings.__dataclass_fields__)
CONFIG_NAMES = tuple(name for name in SETTING_NAMES if not name.startswith("allow_"))


def _convert(name: str, value: Any, base: Path) -> Any:
    """The value as `Settings` holds it. For a wrong one, it raises a ValueError that says what is wanted."""
    match name:
        case "ontologies" | "shapes" | "include":
            names = [value] if isinstance(value, str) else value
            _require(isinstance(names, list) and all(isinstance(item, str) for item in names), "a list of file names")
            return tuple(base / os.path.expanduser(item) for item in names)
        case "python":
            _require(isinstance(value, str) and value, "a command or the path of a Python")
            is_command = value == Path(value).name
            return os.path.expanduser(value) if is_command else str(base / os.path.expanduser(value))
        case "allow_hosts":
            names = value if isinstance(value, list) else [value]
            hosts = tuple(host_name(item) if isinstance(item, str) else None for item in names)
            _require(all(hosts), "names or addresses of hosts, without scheme, port or wildcard")
            return hosts
        case "record":
            names = value if isinstance(value, list) else [value]
            are_names = all(isinstance(item, str) and all(map(str.isidentifier, item.split("."))) for item in names)
            _require(are_names, "names of packages or modules, as they are imported")
            return tuple(names)
        case "compute":
            names = value if isinstance(value, list) else [value]
            are_names = all(isinstance(item, str) and re.fullmatch(r"\w+(\.\w+)+", item) for item in names)
            _require(are_names, "attributes with their classes, such as Account.balance")
            return tuple(names)
        case "prefixes":
            return _prefixes(value)
        case _ if name in CHOICES:
            _require(value in CHOICES[name], either(list(CHOICES[name])))
        case "reachable" | "include_garbage" | "lenient" | "allow_code" | "no_record" | "types":
            _require(isinstance(value, bool), "true or false")
        case "timeout":
            _require(type(value) in (int, float) and value >= 0, "a number of seconds")
        case _:
            _require(type(value) is int and value > 0, "a whole number above 0")
    return value


def _prefixes(value: Any) -> dict[str, str]:
    wanted = "pairs of a prefix and an absolute IRI, such as ex=http://example.org/"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        pairs = (item.partition("=") for item in value)
        value = {prefix: iri for prefix, _, iri in pairs}
    _require(isinstance(value, dict) and all(isinstance(iri, str) for iri in value.values()), wanted)
    prefixes = {prefix.removesuffix(":"): iri.strip("<>") for prefix, iri in value.items()}
    _require(all(re.fullmatch(r"([^\W\d_][\w.-]*)?", prefix) for prefix in prefixes), wanted)
    _require(all(re.fullmatch(r'[A-Za-z][\w+.-]*:[^\s<>"{}|^`\\]*', iri) for iri in prefixes.values()), wanted)
    return prefixes


def _require(condition: object, wanted: str) -> None:
    if not condition:
        raise ValueError(wanted)
