"""The functions in `HTML`. Nothing more is imported until a program calls one."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from semdbg_concept.computing.scopes import Context, Scope
from semdbg_concept.computing.values import Value
from semdbg_knowledge.source.errors import ProgramError

if TYPE_CHECKING:
    from semdbg_concept.library.web.actions import Actions

_FUNCTIONS: dict[str, Callable[[Actions], Callable[..., Value]]] = {
    "openWebPage": lambda actions: actions.open,
    "refreshWebPage": lambda actions: actions.refresh,
    "closeWebPage": lambda actions: actions.close,
    "followLink": lambda actions: actions.follow,
    "click": lambda actions: actions.click,
    "enterText": lambda actions: actions.enter_text,
    "selectOption": lambda actions: actions.select,
}


def web_functions() -> dict[str, Callable[..., Value]]:
    """The members of `HTML`. They refuse to run where their effects would have to be undone."""
    actions_of = cache(_actions)

    def call(name: str, scope: Scope, *arguments: Value) -> Value:
        if scope.machine.is_aside:
            raise ProgramError(f"HTML.{name} cannot be called from a watch, which could not take it back")
        if scope.machine.searches:
            raise ProgramError(f"HTML.{name} cannot be called during a search, which could not take it back")
        return _FUNCTIONS[name](actions_of(scope.machine))(scope, *arguments)

    return {name: partial(call, name) for name in _FUNCTIONS}


def _actions(machine: Context) -> Actions:
    if not find_spec("playwright") or not find_spec("webcolors"):
        raise ProgramError("web pages need the web extra: pip install playwright webcolors")
    from semdbg_concept.library.web.actions import Actions

    return Actions(machine)
