"""Lists what a release offers to programs, a line each: python surface.py, in that release's checkout."""

import inspect
import json
from pathlib import Path

import semdbg
from semdbg.cli.main import app


def signature(name, function):
    yield name
    parameters = inspect.signature(function).parameters.values() if inspect.isfunction(function) else ()
    for position, each in enumerate(parameters):
        place = f" at {position}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        yield f"{name} takes {each.name}{place}"
        if each.default is not each.empty:
            yield f"{name} does without {each.name}"


def surface(root):
    for name in semdbg.__all__:
        yield from signature(name, exported := getattr(semdbg, name))
        members = {**getattr(exported, "__annotations__", {}), **vars(exported)} if inspect.isclass(exported) else {}
        for member, value in members.items():
            if not member.startswith("_"):
                yield from signature(f"{name}.{member}", value)
    for name, command in app.commands.items():
        for parameter in command.params:
            for flag in (each for each in parameter.opts if each.startswith("-")):
                yield f"semdbg {name} {flag}"
                yield from (f"semdbg {name} {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))
    contributes = json.loads((root / "vscode-extension/package.json").read_text(encoding="utf-8"))["contributes"]
    for request, schema in contributes["debuggers"][0]["configurationAttributes"].items():
        yield from (f"{request} has {key}" for key in schema["properties"])
    yield from (f"VS Code has {each['command']}" for each in contributes["commands"])
    yield from (f"VS Code has {key}" for key in contributes["configuration"]["properties"])


if __name__ == "__main__":
    print("\n".join(surface(Path())))
