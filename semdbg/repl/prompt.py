"""The line editor: history and completion."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, InMemoryHistory

from semdbg.repl.commands import COMMANDS
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.files import cache_folder

if TYPE_CHECKING:
    from semdbg.repl.shell import Shell

# Commands whose argument is completed as a watch with this label before it.
_AS_WATCH = {"class": "owl: ", "why": "owl: ", "validate": "shacl: "}


def lines_from_terminal(shell: Shell, is_incomplete: Callable[[str], bool]) -> Iterator[str]:
    folder = cache_folder()
    history = FileHistory(folder / "history") if folder else InMemoryHistory()
    prompt: PromptSession[str] = PromptSession(
        history=history, completer=ShellCompleter(shell), complete_while_typing=False
    )
    while True:
        try:
            text = prompt.prompt("semdbg> ")
            while is_incomplete(text):
                text += "\n" + prompt.prompt("      … ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        yield text


class ShellCompleter(Completer):
    """Tab completion of commands, of file names, and of the names in a watch."""

    def __init__(self, shell: Shell) -> None:
        self._shell = shell

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        try:
            yield from self._completions(document, complete_event)
        except SemdbgError:
            return  # there is nothing to offer; the error shows when the line is run
        except Exception as error:  # or prompt_toolkit would print the traceback
            self._shell.terminal.note("")
            self._shell.terminal.report_fault("repl", error)

    def _completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        text = document.text_before_cursor.lstrip()
        name, space, rest = text.partition(" ")
        if not space or name == "help":
            word = rest if space else name
            for known, found in COMMANDS.items():
                if known.startswith(word) and len(known) > 2:
                    yield Completion(known, -len(word), display_meta=found.summary)
        if space and name in COMMANDS:
            if "FILE" in COMMANDS[name].usage:
                yield from PathCompleter(expanduser=True).get_completions(Document(rest), complete_event)
                return
            if name == "why" and " " not in rest:
                name = "eval"
            rest = rest.partition(" ")[2] if name == "why" else re.sub(r"^on-return\S*\s+", "", rest)
            text = _AS_WATCH.get(name, "") + rest
        if self._shell.loaded:
            for item in self._shell.loaded.complete(text, len(text), self._shell.depth):
                if item.label.lower().startswith(text[item.start :].lower()):
                    yield Completion(item.label, item.start - len(text), display_meta=item.detail)
