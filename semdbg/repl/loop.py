"""Feeds a REPL its lines: from a script, a pipe, or a person."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from semdbg.repl.shell import Shell
from semdbg.targets import Target
from semdbg.terminal import Terminal
from semdbg_debugger.scripts import is_incomplete, script_lines
from semdbg_debugger.session import Session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import CancelledError, InputError
from semdbg_knowledge.source.files import read_source, unix_lines
from semdbg_knowledge.source.places import Source


def run_repl(program: Target | None, given: Mapping[str, Any], script: Path | None, at: str | None = None) -> int:
    """Runs the script, if any, and then the commands from standard input. Gives the exit status.

    After a script, standard input is read only if it is a terminal. Errors set the status unless a person sees them.
    """
    shell = Shell(given, Terminal(), Budget())
    shell.budget.pulse = shell.terminal.pulse
    commands = read_source(script) if script else None
    if at and not program:
        raise InputError("--at needs a program")
    if program:
        shell.load(program)
    if at:
        shell.go_to(at)
    if commands and script:
        shell.folders.insert(0, script.parent)
        _replay(shell, script_lines(commands))
    if sys.stdin.isatty() and sys.stdout.isatty() and not shell.is_over:
        _interact(shell)
        return 0
    if not script:
        _replay(shell, _piped_lines())
    return shell.status


def take_over(session: Session, path: Path, given: Mapping[str, Any], terminal: Terminal, budget: Budget) -> None:
    """Opens the REPL on a program that has stopped."""
    shell = Shell(given, terminal, budget)
    session.control.honours_text = True
    session.control.watch_timeout = session.evaluator.settings.watch_timeout
    shell.adopt(session, path)
    _interact(shell)


def _piped_lines() -> Iterator[Source]:
    pending = ""
    for line in map(_decoded, sys.stdin.buffer):
        pending += unix_lines(line.removeprefix("\ufeff"))
        if not is_incomplete(pending):
            yield Source(pending, "<input>")
            pending = ""
    yield Source(pending, "<input>")


def _decoded(line: bytes) -> str:
    """A pipe may carry UTF-8 even where the system's encoding is another, as it is on Windows."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(sys.stdin.encoding, "surrogateescape")


def _replay(shell: Shell, lines: Iterable[Source]) -> None:
    for line in lines:
        if line.text.strip():
            shell.terminal.note(f"semdbg> {line.text.strip()}")
        shell.execute(line)
        sys.stdout.flush()
        if shell.is_over:
            return


def _interact(shell: Shell) -> None:
    from semdbg.repl.prompt import lines_from_terminal

    interrupted = threading.Event()

    def pulse() -> None:
        shell.terminal.pulse()
        if interrupted.is_set():
            interrupted.clear()
            raise CancelledError

    shell.is_interactive, shell.budget.pulse = True, pulse
    shell.terminal.say("Type a command or a watch. help lists the commands; Tab completes; Ctrl-C pauses.")
    if shell.loaded:
        shell.show_place()
    for text in lines_from_terminal(shell, is_incomplete):
        # An exception in the middle of a statement would leave the machine torn, so Ctrl-C only raises a flag.
        signal.signal(signal.SIGINT, lambda *_: interrupted.set())
        interrupted.clear()
        shell.execute(Source(text, "<input>"))
        if shell.is_over:
            return
