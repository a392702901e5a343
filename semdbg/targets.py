"""Opens a program or a data file with its ontologies and shapes. This is where the parts are wired together.

To add a runtime, write a function like `_open_python`, and enter it in `RUNTIMES` under its files' extension.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from semdbg_debugger import log
from semdbg_debugger.session import Session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings, settings_for
from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.rdf.documents import FORMATS, Document
from semdbg_knowledge.rdf.namespaces import SH
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError, Warn, either, grouped
from semdbg_knowledge.source.files import distinct_files, read_source
from semdbg_knowledge.source.places import Source, display_name
from semdbg_knowledge.spec.files import SpecFiles
from semdbg_knowledge.spec.spec import Loader, Spec
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.states.reachable import MakesGarbage, ReachableState
from semdbg_knowledge.states.runtime import Runtime
from semdbg_knowledge.states.state import State
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_notations.registry import ENTRIES, documents, entry_for, every_notation

if TYPE_CHECKING:
    from semdbg_pyheap.replay.editor import Start


@dataclass(frozen=True)
class Target:
    """What a command works on: a file, or with `module` what Python's -m would run."""

    path: Path
    module: str | None = None
    arguments: Sequence[str] = ()  # the program's own
    owns_stdout: bool = True  # a Python program prints to standard output, and not to standard error
    is_questioned: bool = True  # watches will be asked, so a Python program is recorded
    is_interactive: bool = False  # Ctrl-C is for pausing a Python program, which must not hear of it
    is_running: bool = False  # a Python program has been started already, and connects by itself

    @staticmethod
    def of_module(module: str, arguments: Sequence[str]) -> Target:
        from semdbg_pyheap.sites import program_file

        return Target(program_file(module), module, arguments)


@dataclass(frozen=True)
class Opening:
    """A target that is being opened, with all that a function of `RUNTIMES` needs to do so.

    With `files`, which must be what `load` loads from, a session takes in the files that the user saves later.
    """

    target: Target
    settings: Settings
    budget: Budget
    warn: Warn
    load: Loader
    files: SpecFiles | None = None

    @staticmethod
    def of(target: Target, given: Mapping[str, Any], budget: Budget, warn: Warn, follows_files: bool) -> Opening:
        """Finds the target's settings. `given` are those that outrank the config file's."""
        settings = settings_for(target.path, given, warn=warn)
        if not follows_files:
            return Opening(target, settings, budget, warn, documents(settings))
        files = SpecFiles(target.path, given, settings, documents)
        return Opening(target, settings, budget, warn, files.load, files)

    def evaluator(self, state: State, runtime: Runtime | None = None, data: Document | None = None) -> WatchEvaluator:
        """Loads the ontologies and shapes, and gives the evaluator of watches on the state."""
        settings = self.settings
        with log.timed("target", "loading the ontologies and shapes"):
            spec = self._spec(state, data)
        can_have_garbage = isinstance(state, MakesGarbage | FileState)
        shown = ReachableState(state) if settings.reachable and can_have_garbage else state
        evaluator = WatchEvaluator(spec, shown, settings, runtime, self.budget, every_notation(settings))
        evaluator.files = self.files
        return evaluator

    def _spec(self, state: State, data: Document | None) -> Spec:
        settings = self.settings
        shapes = [self.load(path) for path in distinct_files(settings.shapes)]
        if data and not shapes and any(predicate in SH for predicate in data.index.predicates):
            shapes = [data]
        spec = Spec(
            state.schema,
            [self.load(path) for path in distinct_files(settings.ontologies)],
            shapes,
            prefixes=settings.prefixes,
            data=[data] if data else [],
            folders=[Path(), self.target.path.parent],
            load=self.load,
            types=settings.types,
            reasoner=settings.reasoner,
        )
        warnings = spec.verify()
        if not state.schema.grows:  # otherwise they go with the answers, once more names are known
            for warning in grouped(warnings):
                self.warn(warning)
        return spec


def _open_smol(opening: Opening) -> WatchEvaluator:
    from semdbg_smol.checks import check
    from semdbg_smol.descriptions import Descriptions
    from semdbg_smol.program import load_program
    from semdbg_smol.runtime.open_world import OpenWorldCheck
    from semdbg_smol.runtime.smol_runtime import SmolRuntime
    from semdbg_smol.types.modelling import modelling_warnings

    settings = opening.settings
    program = load_program(opening.target.path, settings)
    prefix_files = (*settings.ontologies, *settings.shapes) if program.is_typed else ()
    descriptions = Descriptions(program, Prefixes(map(opening.load, prefix_files), settings.prefixes).table)
    if descriptions.errors:
        raise descriptions.errors[0]
    machine = SmolRuntime(program, descriptions, settings, opening.budget, opening.warn)
    diagnostics = machine.code.checker.diagnostics() if program.is_typed else check(program)
    for found in diagnostics:
        opening.warn(replace(found, severity="warning"))
    evaluator = opening.evaluator(machine.state, machine)
    for warning in modelling_warnings(descriptions, evaluator.spec):
        opening.warn(warning)
    open_world = OpenWorldCheck(evaluator)

    def select(source: Source, notation: str, bindings: Mapping[str, Node]) -> Answer:
        answer = evaluator.select(source, notation, bindings)
        for warning in answer.warnings:
            opening.warn(warning)
        if doubt := open_world.warning(source, notation):
            opening.warn(doubt)
        return answer

    machine.select = select
    return evaluator


def _open_python(opening: Opening) -> WatchEvaluator:
    from semdbg_pyheap.replay.launching import Launch, ProgramRuntime

    target = opening.target
    if not target.module and not os.path.isfile(target.path):
        read_source(target.path)  # raises the usual error for a file that cannot be read
    launch = Launch(
        target.path, target.module, target.arguments, target.owns_stdout, target.is_questioned, target.is_interactive
    )
    launch = replace(launch, is_running=target.is_running)
    runtime = ProgramRuntime(launch, opening.settings, opening.budget, opening.warn)
    return opening.evaluator(runtime.state, runtime)


def _open_concepts(opening: Opening) -> WatchEvaluator:
    from semdbg_concept.debugging.runtime import ConceptRuntime

    allow_nesting(opening.settings, frames_per_level=50)
    runtime = ConceptRuntime(opening.target.path, opening.settings, opening.budget, opening.warn)
    return opening.evaluator(runtime.state, runtime)


def _open_data(opening: Opening) -> WatchEvaluator:
    document = opening.load(opening.target.path)
    return opening.evaluator(FileState(document.index), data=document)


RUNTIMES = {".smol": _open_smol, ".py": _open_python, ".oop": _open_concepts}


def allow_nesting(settings: Settings, frames_per_level: int) -> None:
    """Raises Python's recursion limit, since tree walks recurse a few frames for each level of nesting."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + frames_per_level * min(settings.max_nesting, 100_000)))


def open_target(target: Target | Path, given: Mapping[str, Any], budget: Budget, warn: Warn) -> WatchEvaluator:
    """Opens a target of any kind, and gives its evaluator. `given` are the settings that outrank the config file's."""
    target = Target(target) if isinstance(target, Path) else target
    path, suffix = target.path, target.path.suffix.lower()
    if target.arguments and suffix != ".py":
        raise InputError(f"only a Python program takes arguments, and {display_name(path)} is none")
    if suffix not in (*RUNTIMES, *FORMATS, ".omn") and not entry_for(path):
        read_source(path)  # that the file is missing is the more useful error
        notation_suffixes = [end for entry in ENTRIES for end in entry.suffixes]
        kinds = either([*dict.fromkeys([*RUNTIMES, *notation_suffixes]), "an RDF syntax such as .ttl"])
        raise InputError(f"cannot tell what {display_name(path)} is: its name must end in {kinds}")
    opening = Opening.of(target, given, budget, warn, follows_files=target.is_interactive)
    allow_nesting(opening.settings, frames_per_level=10)
    with log.timed("target", f"opening {path}"):
        return RUNTIMES.get(suffix, _open_data)(opening)


def session_of(evaluator: WatchEvaluator, path: Path, warn: Warn) -> Session:
    if evaluator.runtime is None:
        raise InputError(f"{display_name(path)} is data, not a program: it can be questioned, but not run")
    return Session(evaluator, evaluator.runtime, warn)


def open_session(target: Target | Path, given: Mapping[str, Any], budget: Budget, warn: Warn) -> Session:
    """Opens a program for interactive debugging, in which each watch has its own time-out."""
    target = replace(Target(target) if isinstance(target, Path) else target, is_interactive=True)
    session = session_of(open_target(target, given, budget, warn), target.path, warn)
    session.control.watch_timeout = session.evaluator.settings.watch_timeout
    return session


class EditorOpener:
    """Opens programs for the debug adapter, which may not import this package. It is the adapter's `Opener`."""

    def session(self, path: Path, given: Mapping[str, Any], budget: Budget, warn: Warn) -> Session:
        return open_session(path, given, budget, warn)

    def python(self, given: Mapping[str, Any], budget: Budget, warn: Warn, start: Start) -> Session:
        from semdbg_pyheap.replay.editor import EditorRuntime

        opening = Opening.of(Target(start.program), given, budget, warn, follows_files=True)
        runtime = EditorRuntime(start, opening.settings, budget, warn)
        session = Session(opening.evaluator(runtime.state, runtime), runtime, warn)
        session.control.watch_timeout = opening.settings.watch_timeout
        return session
