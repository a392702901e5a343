"""Steps a SMOL program from Python."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

from semdbg.api.results import SemdbgWarning
from semdbg.api.states import State
from semdbg.targets import open_session
from semdbg_debugger.run_control import Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import read_settings
from semdbg_knowledge.rdf.terms import NULL, Entity, Node, boolean, double
from semdbg_knowledge.source.errors import Diagnostic, InputError


class Run(State):
    """A paused SMOL program, which Python code can step and question. `load` makes one.

    An object in an answer has its fields as attributes.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session.evaluator, lambda node: _Object(self, node), _smol_value)
        self._session = session
        self._printed: list[str] = []
        session.runtime.output = self._printed.append

    @property
    def output(self) -> str:
        """All that the program has printed."""
        return "".join(self._printed)

    @property
    def steps(self) -> int:
        """How many steps lie behind it."""
        return self._session.runtime.step

    @property
    def line(self) -> int:
        """The line of the statement that runs next."""
        return self._session.runtime.site.place.line

    @property
    def finished(self) -> bool:
        return self._session.runtime.finished

    def resume(self) -> Run:
        """Runs to the next `breakpoint;` or the end. If the program fails it raises, and can still be questioned."""
        return self._moved(self._session.control.resume())

    def step(self, count: int = 1) -> Run:
        """Runs so many statements, ignoring breakpoints."""
        return self.goto(self.steps + count)

    def back(self, count: int = 1) -> Run:
        """Takes back so many statements."""
        return self._moved(self._session.control.back(count))

    def goto(self, step: int) -> Run:
        """Travels to a step, earlier or later."""
        return self._moved(self._session.control.goto(step))

    def _moved(self, stop: Stop) -> Run:
        if self._session.runtime.failure:
            raise self._session.runtime.failure
        return self


class _Object:
    """A SMOL object as Python code sees it. Its attributes are its fields at the run's present step."""

    def __init__(self, run: Run, node: Entity) -> None:
        self._run = run
        self._node = node

    def __getattr__(self, name: str) -> Any:
        fields = {} if name.startswith("__") else dict(self._run._evaluator.state.fields(self._node))
        if name not in fields:
            raise AttributeError(name)
        return self._run._value(fields[name])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Object) and other._node is self._node

    def __hash__(self) -> int:
        return hash(self._node)

    def __repr__(self) -> str:
        return self._run._evaluator.display.brief(self._node)


def _smol_value(value: object, name: str) -> Node:
    match value:
        case _Object():
            return value._node
        case bool():
            return boolean(value)
        case float():
            return double(value)
        case int() | str():
            return value
        case None:
            return NULL
    raise InputError(f"the value of %{name} is not one that SMOL has")


def load(program: str | os.PathLike[str], **settings: Any) -> Run:
    """Opens a SMOL program before its first step, with its config. Settings are named as in a config file."""
    if Path(program).suffix.lower() == ".py":
        raise InputError("load steps SMOL programs; for Python objects, use lift")
    given = read_settings({name: _written(value) for name, value in settings.items()}, Path())
    return Run(open_session(Path(program), given, Budget(), issue_warning))


def issue_warning(warning: Diagnostic) -> None:
    warnings.warn(str(warning), SemdbgWarning, stacklevel=2)


def _written(value: Any) -> Any:
    """A setting's value as a config file would have it, with strings for paths."""
    if isinstance(value, list | tuple):
        return [_written(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
