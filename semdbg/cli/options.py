"""The options that every command on a target takes."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from semdbg_knowledge.settings import Settings, read_settings

_MODEL, _LIMITS = "Ontologies and shapes", "Limits"


def _limit(name: str, what: str) -> tuple[Any, Any]:
    flag = "--" + name.replace("_", "-")
    return int | None, Option(
        flag, metavar="N", help=f"{what} Default: {getattr(Settings, name):,}.", rich_help_panel=_LIMITS
    )


def _model(kind: Any, *flags: str, text: str, metavar: str | None = None) -> tuple[Any, Any]:
    return kind | None, Option(*flags, metavar=metavar, help=text, rich_help_panel=_MODEL, show_default=False)


_SHARED = {
    "ontologies": _model(
        list[str], "--ontology", "-o", metavar="FILE", text="An ontology, in RDF or Manchester syntax."
    ),
    "shapes": _model(list[str], "--shapes", "-s", metavar="FILE", text="A file of SHACL shapes."),
    "prefixes": _model(list[str], "--prefix", metavar="P=IRI", text="A prefix for watches."),
    "reasoner": _model(str, "--reasoner", metavar="NAME", text="closed (the default), rl (owlrl) or dl (HermiT)."),
    "validator": _model(str, "--validator", metavar="NAME", text="builtin (the default) or pyshacl."),
    "reachable": _model(bool, "--reachable/--no-reachable", text="Take garbage out of the state."),
    "include_garbage": _model(bool, "--include-garbage/--no-include-garbage", text="Report violations in garbage too."),
    "timeout": (
        float | None,
        Option(
            "--timeout",
            metavar="SECONDS",
            help="For the command; in the REPL, for each watch.",
            rich_help_panel=_LIMITS,
        ),
    ),
    "max_source_size": _limit("max_source_size", "Bytes of a program."),
    "max_nesting": _limit("max_nesting", "Depth of a program's blocks and expressions."),
    "max_frames": _limit("max_frames", "Depth of the stack."),
    "max_rule_steps": _limit("max_rule_steps", "Steps of one call of a rule."),
    "max_history": _limit("max_history", "Steps that can be taken back."),
}


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the shared options to a command, which gets those that were given as its argument `given`."""
    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "given"]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option])
        for name, (kind, option) in _SHARED.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in _SHARED}
        command(
            given=read_settings({name: value for name, value in values.items() if value not in (None, [])}, Path()),
            **arguments,
        )

    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *shared]}
    del run.__wrapped__
    return run
