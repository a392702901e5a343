"""Reads what a program and the files that it imports declare, without running them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeGuard

from semdbg_concept.syntax.parser import parse_program
from semdbg_concept.syntax.tree import Definition, Expression, Parent, Statement
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place, Source

TOP_LEVEL = "main"
Part = Statement | Expression | Definition


def locate(name: str, beside: Path) -> Path:
    """The file of that name in the folder `beside`, or else in the working folder."""
    return Path(os.path.abspath(beside / name if os.path.exists(beside / name) else name))


def parent_name(parent: Parent) -> str | None:
    """The name of the fact or concept that a parent ranges over, if the text spells it out."""
    source = parent.source
    return source.value if isinstance(source, Expression) and source.kind == "constant" else None


def _children(part: Part) -> list[Part | None]:
    if isinstance(part, Statement):
        definition = part.value if part.kind == "concept" else None
        return [definition, *part.expressions, *part.statements]
    if isinstance(part, Expression):
        if part.kind == "function":
            return [part.value.body, *part.parts]
        if part.kind == "nested":
            return [part.value[1], *part.parts]
        return [*part.parts]
    attributes = [*part.attributes, *(attribute for parent in part.parents for attribute in parent.attributes)]
    sources = [parent.source for parent in part.parents]
    return [*(attribute.value for attribute in attributes), *sources, *part.conditions, part.resolver]


def walk(top: Part) -> Iterator[tuple[Part, str]]:
    """Each part in the order of the text, with the name of the function that it stands in."""
    pending = [(top, TOP_LEVEL)]
    while pending:
        part, function = entry = pending.pop()
        yield entry
        if isinstance(part, Expression) and part.kind == "function":
            function = part.value.name
        pending += [(inner, function) for inner in reversed(_children(part)) if inner]


class Outline:
    """The syntax trees of a program and of every file that it imports by a literal name.

    A file that is missing, or whose name is computed, is left for the run to find.
    """

    def __init__(self, source: Source, settings: Settings) -> None:
        self.programs = {source.path: parse_program(source, settings.max_nesting)}
        self._settings = settings
        files = list(self.programs.values())
        for program in files:  # the list grows as imports are found
            for name, place in list(_named_files(program)):
                path = locate(name, place.source.path.parent if place.source.path else Path())
                if path not in self.programs and os.path.isfile(path):
                    files.append(self.program(path, place))

    def program(self, path: Path, place: Place | None) -> Statement:
        if path not in self.programs:
            self.programs[path] = read_program(path, place, self._settings)
        return self.programs[path]

    def parts(self) -> Iterator[tuple[Part, str]]:
        return (entry for program in self.programs.values() for entry in walk(program))

    def top_definitions(self) -> list[Definition]:
        return [part for part, function in self.parts() if is_declared(part) and function == TOP_LEVEL]

    def fact_names(self) -> set[str]:
        return {part.value for part, _ in self.parts() if isinstance(part, Expression) and part.kind == "fact"}


def is_declared(part: Part) -> TypeGuard[Definition]:
    """Whether the part is a definition with a name, as opposed to an anonymous one."""
    return isinstance(part, Definition) and bool(part.name)


def read_program(path: Path, place: Place | None, settings: Settings) -> Statement:
    try:
        source = read_source(path, settings.max_source_size)
    except InputError as error:
        raise InputError(error.message, error.place or place) from None
    return parse_program(source, settings.max_nesting)


def _named_files(program: Statement) -> Iterator[tuple[str, Place]]:
    for part, _ in walk(program):
        if isinstance(part, Statement) and (part.kind == "use" or (part.kind, part.value) == ("concepts", "file")):
            name = part.expressions[0]
            if name and name.kind == "constant" and isinstance(name.value, str):
                yield name.value, part.place
