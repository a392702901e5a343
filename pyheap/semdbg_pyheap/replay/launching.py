"""The two kinds of recorded runtime: a program that semdbg starts, and a child process of that program."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import PYTHON_HISTORY, Settings
from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError, Warn
from semdbg_knowledge.states.runtime import Child, ChildGoneError
from semdbg_pyheap.channel import Connection
from semdbg_pyheap.environment import package_files
from semdbg_pyheap.interpreters import interpreter
from semdbg_pyheap.probe.libraries import is_library
from semdbg_pyheap.probe.wire import Chunk, Hello, Options
from semdbg_pyheap.replay.children import Children
from semdbg_pyheap.replay.driven import DrivenRuntime
from semdbg_pyheap.replay.milestones import Milestones
from semdbg_pyheap.replay.process import ChildProcess, JoiningProcess, ProgramProcess
from semdbg_pyheap.sites import Sites

_IMPORT_FAILURE = re.compile(r"\bModuleNotFoundError\b|\bImportError\b|^SystemExit: .*No module named")
_SPAWNED_MAIN = "__mp_main__"  # the name of the program's own module in a child that `multiprocessing` has spawned


@dataclass(frozen=True)
class Launch:
    """What to run. With a `module`, `program` is its file."""

    program: Path
    module: str | None = None
    arguments: Sequence[str] = ()
    owns_stdout: bool = True  # else the program's output goes to standard error
    is_questioned: bool = True
    is_interactive: bool = False
    is_running: bool = False  # semdbg does not start it, but waits for it to connect


class ProgramRuntime(DrivenRuntime):
    """A Python program that semdbg starts, with the first move. It is `Spawning` and `Auditing`.

    A program that is running already must be handed the `invitation` before that move.
    """

    def __init__(self, launch: Launch, settings: Settings, budget: Budget, warn: Warn) -> None:
        folder = Path.cwd() if launch.module else launch.program.parent
        self._python = interpreter(settings, folder, warn)
        python, self._settings = self._python.path, settings
        others = package_files(python, settings.record, folder)
        files = Sites(launch.program, bool(launch.module), python, others, launch.module, launch.arguments)
        has_barriers = launch.is_questioned and not settings.no_record
        children = Children(settings.max_objects)
        children.options = Options(
            packages=settings.record,
            getters=settings.compute,
            has_barriers=has_barriers,
            keeps_last=launch.is_questioned,
            keeps_history=has_barriers and settings.history_steps(PYTHON_HISTORY) > 0,
            ignores_interrupts=launch.is_interactive,
            module=launch.module,
            invitation=children.invitation,
            watches_children=False,
        )
        target = ["-m", launch.module] if launch.module else ["-f", str(launch.program)]
        self._program: ProgramProcess | JoiningProcess
        if launch.is_running:
            self._program = JoiningProcess(children, settings.max_objects, budget)
        else:
            self._program = ProgramProcess(
                python, [*target, *launch.arguments], children, settings.max_objects, launch.owns_stdout, budget
            )
        self.invitation = self._program.invitation
        self._has_advised = launch.is_running  # the user has chosen its Python by starting it
        super().__init__(files, self._program, children, settings, budget, warn)

    def _learn(self, chunk: Chunk) -> None:
        super()._learn(chunk)
        errors = [chunk["error"] if chunk["count"] else None, *(error for *_, error in chunk["events"])]
        errors += chunk["milestone"][2:] if chunk["milestone"] else ()
        if not self._has_advised and any(map(_IMPORT_FAILURE.search, filter(None, errors))):
            self._has_advised = True
            self._warn(Diagnostic(f"an import has failed; {self._python.advice}"))

    def _end_with(self, chunk: Chunk) -> None:
        if chunk["error"] is not None and self.last_step == 1:  # none of the program has run
            self._program.has_ended = True
            place = self.files.line_place(*chunk["error_place"]) if chunk["error_place"] else None
            raise InputError(re.sub("^SystemExit: .*?: ", "", chunk["error"]), place)
        super()._end_with(chunk)
        # A library that `-m` runs may have run the user's script through `exec`, which is not recorded.
        paths = {self._code.lines[function][0] for function in self._code.functions}
        is_alone = self._has_barriers and not self._failure and not self._children.started
        if is_alone and len(paths) == 1 and is_library(paths.pop()):
            self._warn(Diagnostic("none of your files was recorded: only those that are imported are", vacuous=True))

    def audit(self) -> None:
        if self._end is None and 0 < self.step == self.last_step and not self._program.is_running:
            self._amend(self._program.search())

    def watch_children(self, watch: Callable[[Child, Budget], None]) -> None:
        def serve(connection: Connection, hello: Hello) -> None:
            budget = Budget()
            process = ChildProcess(connection, hello["pid"], self._children, budget)
            self._program.served.add(process)
            try:
                watch(ChildRuntime(self, process, hello, self._settings, budget), budget)
            finally:
                self._program.served.remove(process)

        self._children.watch(serve)

    def wait_for_children(self) -> None:
        if self._children.started and self._end is not None:
            self._program.wait_for_exit()

    def kill_children(self) -> None:
        if self._children.are_running:
            self._children.is_cut_short = self._end is None
            self._program.kill()

    def child_warnings(self) -> Iterable[Diagnostic]:
        return self._children.warnings()


class ChildRuntime(DrivenRuntime):
    """A process that the program has started. It has a history of its own, and shares the program's files and names."""

    def __init__(
        self, program: ProgramRuntime, process: ChildProcess, hello: Hello, settings: Settings, budget: Budget
    ) -> None:
        super().__init__(program.files, process, program._children, settings, budget, program._warn)
        self.is_forked = hello["is_forked"]
        self._child = process
        self._milestones = Milestones(hello["test"])
        self._name: str | None = None

    @property
    def name(self) -> str:
        return f"{self._name} (pid {self._child.pid})" if self._name else f"pid {self._child.pid}"

    @property
    def first_step(self) -> int:
        """A forked child's first step only brings in what it has from its parent."""
        return max(super().first_step, min(self.step, 1) if self.is_forked else 0)

    @property
    def history_advice(self) -> str:
        is_whole = self.is_forked and self._most and self.first_step == 1
        return "the process had that state when it was forked" if is_whole else super().history_advice

    def _learn(self, chunk: Chunk) -> None:
        for row in chunk["classes"]:
            row["module"] = "__main__" if row["module"] == _SPAWNED_MAIN else row["module"]
        if not self.is_forked or chunk["main"] == "__main__":
            chunk["main"] = self.files.main.source.path.stem if self.files.main.source.path else "__main__"
        self._name = chunk["process"] or self._name
        super()._learn(chunk)

    def _lose(self, error: ProgramError) -> None:
        if self._child.is_busy and not self._children.is_cut_short:
            self._children.killed.append(self.name)
        raise ChildGoneError
