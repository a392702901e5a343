"""The commands that move through the run, and those that say where it stops."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from semdbg.repl.commands import command, number
from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.breakpoints import Breakpoint, SiteBreakpoint, method_sites, sites_from, source_named
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source

if TYPE_CHECKING:
    from semdbg.repl.shell import Shell

MOVING, STOPPING = "Moving", "Stopping"


@command(MOVING, "continue c auto run")
def _continue(shell: Shell, _: Source) -> None:
    """Run to the next breakpoint."""
    shell.show(shell.control.resume())


@command(MOVING, "step s", "[N]")
def _step(shell: Shell, count: Source) -> None:
    """Run one statement, or N, into calls."""
    steps = number(count, 1)
    shell.show(shell.control.resume(steps) if steps else shell.control.back(0))


@command(MOVING, "next n")
def _next(shell: Shell, _: Source) -> None:
    """Run one statement, over calls."""
    shell.show(shell.control.resume(depth=shell.session.runtime.depth))


@command(MOVING, "finish")
def _finish(shell: Shell, _: Source) -> None:
    """Run until the selected frame returns."""
    shell.show(shell.control.resume(depth=shell.depth - 1))


@command(MOVING, "back", "[N]")
def _back(shell: Shell, count: Source) -> None:
    """Take back one statement, or N."""
    shell.show(shell.control.back(number(count, 1)))


@command(MOVING, "reverse rc")
def _reverse(shell: Shell, _: Source) -> None:
    """Go back to the last place where the run would have stopped."""
    shell.show(shell.control.reverse())


@command(MOVING, "goto", "STEP")
def _goto(shell: Shell, step: Source) -> None:
    """Travel to a step, earlier or later."""
    shell.show(shell.control.goto(number(step)))


@command(MOVING, "restart-frame")
def _restart_frame(shell: Shell, _: Source) -> None:
    """Go back to the start of the selected frame."""
    shell.show(shell.control.restart_frame(shell.depth))


@command(STOPPING, "break b", "LINE|METHOD [if WATCH]")
def _break(shell: Shell, argument: Source) -> None:
    """Stop before a line, or on entering a method."""
    runtime = shell.session.runtime
    match = re.fullmatch(r"(?:(\S+):(?=[0-9]))?(\S+)(?:\s+if\s+(.*))?", argument.text.strip(), re.DOTALL)
    if not match:
        raise InputError("break takes a line or a method, and perhaps a condition; to stop on a watch, use break-when")
    file, name, text = match.groups()
    source = source_named(runtime, file) if file and file != "line" else runtime.source
    if source is None:
        raise InputError(f"{file} is not a file of the program")
    is_method = not re.fullmatch("[0-9]{1,18}", name)
    if is_method:
        sites = [site for site in method_sites(runtime, name) if site.is_entry]
    else:
        sites = sites_from(runtime, source, int(name))
    if not sites:
        raise InputError(f"there is no statement on or after line {name}")
    condition = shell.session.condition(text)
    if is_method:
        where = name
    elif source is runtime.source:
        where = f"line {sites[0].place.line}"
    else:
        where = f"{source.name}:{sites[0].place.line}"
    description = f"{where} if {condition.text}" if condition else where
    indexes = frozenset(site.index for site in sites)
    _add(shell, SiteBreakpoint(description=description, sites=indexes, is_method=is_method, condition=condition))


@command(STOPPING, "break-when", "[on-return[:METHOD]] [WATCH]")
def _break_when(shell: Shell, argument: Source) -> None:
    """Stop when a watch gains a row; with no watch, when a shape is violated."""
    mode = re.match(r"on-return(:\S+)?(\s+|$)", argument.text)
    watches = shell.session.watches(shell.watch_text(argument.tail(mode.end())) if mode else argument)
    _add(shell, shell.session.break_when(watches, mode[0] if mode else None))


@command(STOPPING, "break-on", "OBJECT.FIELD")
def _break_on(shell: Shell, field: Source) -> None:
    """Stop after each write to one object's field."""
    _add(shell, shell.session.break_on(field.text, shell.depth))


def _add(shell: Shell, point: Breakpoint) -> None:
    shell.control.breakpoints.append(point)
    shell.terminal.say(_listed(point))


def _listed(point: Breakpoint) -> str:
    mode = " (on return)" if isinstance(point, BreakWhen) and point.on_return else ""
    return f"breakpoint {point.number}: {point.description}{mode}"


@command(STOPPING, "breakpoints")
def _breakpoints(shell: Shell, _: Source) -> None:
    """List the breakpoints."""
    shell.terminal.say([_listed(point) for point in shell.control.breakpoints] or ["no breakpoints"])


@command(STOPPING, "delete", "[N]")
def _delete(shell: Shell, which: Source) -> None:
    """Remove a breakpoint, or all."""
    points = shell.control.breakpoints
    kept = [point for point in points if point.number != number(which)] if which.text.strip() else []
    if which.text.strip() and len(kept) == len(points):
        raise InputError(f"there is no breakpoint {which.text.strip()}")
    shell.control.breakpoints = kept
