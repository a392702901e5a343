"""The arguments that several commands share: the target, the settings, `--format` and `--log`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click import Choice, option

from semdbg_debugger import log
from semdbg_knowledge.config.settings import CHOICES, HISTORY, PYTHON_HISTORY, Settings, read_settings

CommandBody = Callable[..., int]

_LIMITS = {
    "max_source_size": "Most bytes of a program.",
    "max_nesting": "Deepest nesting of blocks and expressions.",
    "max_frames": "Deepest stack.",
    "max_rule_steps": "Most steps of one call of a rule.",
    "max_objects": "Most objects of a Python heap.",
}
# For each field of `Settings` that has a flag: the flag's names, and the further arguments of `click.option`.
_SETTING_OPTIONS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "ontologies": (
        ("--ontology", "-o"),
        {"multiple": True, "metavar": "FILE", "help": "An ontology, in RDF, Manchester syntax or another notation."},
    ),
    "shapes": (("--shapes", "-s"), {"multiple": True, "metavar": "FILE", "help": "A file of SHACL shapes."}),
    "types": (("--types/--no-types",), {"help": "Take the type hints of a Python program's classes as shapes."}),
    "include": (("--include",), {"multiple": True, "metavar": "FILE", "help": "A further file of a SMOL program."}),
    "dialect": (("--dialect",), {"type": Choice(CHOICES["dialect"]), "help": "Of SMOL. [auto: told from the text]"}),
    "prefixes": (("--prefix",), {"multiple": True, "metavar": "P=IRI", "help": "A prefix for watches."}),
    "reasoner": (
        ("--reasoner",),
        {"type": Choice(CHOICES["reasoner"]), "help": "Ours (the default), owlrl or HermiT."},
    ),
    "validator": (("--validator",), {"type": Choice(CHOICES["validator"]), "help": "Ours (the default) or pySHACL."}),
    "reachable": (("--reachable/--no-reachable",), {"help": "Take garbage out of the state."}),
    "include_garbage": (("--include-garbage/--no-include-garbage",), {"help": "Report violations in garbage too."}),
    "python": (
        ("--python",),
        {
            "metavar": "PATH",
            "help": "The Python that runs a .py program. [the active environment's, else the project's]",
        },
    ),
    "record": (
        ("--record",),
        {"multiple": True, "metavar": "PACKAGE", "help": "Record inside this installed Python package too."},
    ),
    "compute": (
        ("--compute",),
        {"multiple": True, "metavar": "CLASS.ATTR", "help": "Run this Python getter, and put its value in the state."},
    ),
    "no_record": (("--no-record",), {"is_flag": True, "help": "Keep no history: faster, but without blame."}),
    "max_history": (
        ("--max-history",),
        {
            "type": int,
            "metavar": "N",
            "help": f"Steps that can be taken back. [{HISTORY:,}; Python {PYTHON_HISTORY:,}]",
        },
    ),
    "allow_hosts": (
        ("--allow-host",),
        {"multiple": True, "metavar": "HOST", "help": "A host that may be contacted. [none]"},
    ),
    "allow_code": (("--allow-code",), {"is_flag": True, "help": "Run the Python in OML's sub { } blocks."}),
    "hoot_mode": (
        ("--hoot-mode",),
        {"type": Choice(CHOICES["hoot_mode"]), "help": "Strict refuses undeclared features."},
    ),
    "timeout": (
        ("--timeout",),
        {"type": float, "metavar": "SECONDS", "help": "For the command; in the REPL, for each watch."},
    ),
    **{
        name: (
            ("--" + name.replace("_", "-"),),
            {"type": int, "metavar": "N", "help": f"{text} [{getattr(Settings, name):,}]"},
        )
        for name, text in _LIMITS.items()
    },
}


class LoggedCommand(click.Command):
    """The class of every command. It adds `--log`, which is no setting, so that no config file can name a log."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        file = click.Path(path_type=Path, readable=False)
        text = "Append timings, protocol messages and the traceback of any internal error to this file."
        self.params.append(click.Option(["--log"], type=file, metavar="FILE", help=text))

    def invoke(self, ctx: click.Context) -> Any:
        if path := ctx.params.pop("log"):
            log.start(path)
            given = {name: value for name, value in ctx.params.items() if value not in (None, ())}
            log.write("cli", f"{self.name} {given}")
        with log.timed("cli", f"the command {self.name}"):
            return super().invoke(ctx)


def with_settings(body: CommandBody) -> Callable[..., None]:
    """Adds an option for each setting. The body gets those that were given as `given`, and returns the exit status."""

    @functools.wraps(body)
    def command(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in _SETTING_OPTIONS}
        table = {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
        given = read_settings({name: value for name, value in table.items() if value not in (None, [])}, Path())
        raise click.exceptions.Exit(body(given=given, **arguments))

    for name, (flags, details) in reversed(_SETTING_OPTIONS.items()):
        completes = click.Path().shell_complete if details.get("metavar") in ("FILE", "PATH") else None
        command = option(*flags, name, default=None, shell_complete=completes, **details)(command)
    return command


def with_target(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds the first argument, which -m turns into a module. The program's own arguments are the context's object."""

    def add(body: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(body)
        def command(target: str | None, is_module: bool, **arguments: Any) -> None:
            from semdbg.targets import Target

            if target == "":
                raise click.UsageError(f"{name} is empty")
            program_arguments = click.get_current_context().obj or ()
            if target is None:
                found = None
            elif is_module:
                found = Target.of_module(target, program_arguments)
            else:
                found = Target(Path(target), None, program_arguments)
            body(target=found, **arguments)

        command = option("-m", "is_module", is_flag=True, help=f"{name.strip('[]')} is a Python module.")(command)
        completes = click.Path().shell_complete
        is_required = not name.startswith("[")
        return click.argument("target", metavar=name, required=is_required, shell_complete=completes)(command)

    return add


def format_option(*choices: str) -> Callable[[Any], Any]:
    """Adds `--format`, which the command gets as `form`. The first choice is the default."""
    return option("--format", "form", type=Choice(choices), default=choices[0], show_default=True)
