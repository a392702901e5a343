"""The shell, which carries out the REPL's lines, and the commands that concern the session itself."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from semdbg.repl import asking, moving
from semdbg.repl.commands import COMMANDS, command
from semdbg.targets import Target, open_session
from semdbg.terminal import INTERNAL_FAULT, Terminal, is_output_failure
from semdbg_debugger import log
from semdbg_debugger.output.tables import answer_lines
from semdbg_debugger.output.text import MOST_VIOLATIONS, failed_test_text, failure_text, violation_text
from semdbg_debugger.run_control import Reason, RunControl, Stop
from semdbg_debugger.scripts import COMMAND, is_blank
from semdbg_debugger.session import Delta, Session
from semdbg_debugger.where import parse_where, require_reached, visit
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import CHOICES
from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.owl.levels import LEVELS
from semdbg_knowledge.source.errors import (
    BAD_INPUT,
    InputError,
    LimitError,
    SemdbgError,
    either,
    exit_status,
    grouped,
    printable,
)
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Excerpt, Source
from semdbg_knowledge.source.spelling import closest, did_you_mean
from semdbg_knowledge.states.runtime import TEST_FAILURE, Activation, Spawning, Testing

SESSION = "The session"
_MOST_ROWS, _MOST_WATCH_ROWS = 200, 10


class Shell:
    """The state of one REPL: the loaded program, the selected frame and the standing watches.

    `execute` carries out one line. Commands get the shell as their first argument, and print through it.
    """

    def __init__(self, given: Mapping[str, Any], terminal: Terminal, budget: Budget) -> None:
        self.terminal = terminal
        self.budget = budget
        self.folders = [Path()]  # where the files that commands name are looked for
        self.watches: list[str] = []  # answered at every stop
        self.depth = 1  # of the selected frame
        self.status = 0  # the exit status that the errors so far call for
        self.is_over = False
        self.is_interactive = False
        self.loaded: Session | None = None
        self._given = given

    @property
    def session(self) -> Session:
        if self.loaded is None:
            raise InputError("no program is loaded; use read FILE")
        self.loaded.evaluator.spec.folders = [*self.folders, self._path.parent]
        return self.loaded

    @property
    def control(self) -> RunControl:
        return self.session.control

    def load(self, target: Target, included: Sequence[Path] = ()) -> None:
        self.terminal.warnings.clear()
        given = {**self._given, "include": tuple(included)} if included else self._given
        self.adopt(open_session(target, given, self.budget, self.terminal.warn), target.path)

    def adopt(self, session: Session, path: Path) -> None:
        """Makes an open session the one that commands work on."""
        self.loaded, self._path, self.depth = session, path, session.runtime.depth
        session.runtime.output = self.terminal.program_output(sys.stdout)
        session.control.milestones = frozenset([TEST_FAILURE])
        self.terminal.activity = lambda: f"step {session.runtime.step:,}"

    def go_to(self, at: str) -> None:
        """Runs the program to the place that `--at` names."""
        control, runtime = self.control, self.session.runtime
        places = [parse_where(at, control)]
        reached = next(visit(control, places), None)
        control.breakpoints, control.honours_text, control.milestones = [], True, frozenset([TEST_FAILURE])
        if not reached:
            require_reached(control, places)
        milestone = runtime.milestone if isinstance(runtime, Testing) else None
        self.show(Stop(Reason.END if runtime.finished else Reason.STEP, runtime.step, milestone=milestone))
        self.status = 0  # a failure is what was asked for

    def locate(self, name: Source) -> Path:
        path = Path(name.text.strip("\"'")).expanduser()
        return next((folder / path for folder in self.folders if os.path.isfile(folder / path)), path)

    def execute(self, line: Source) -> None:
        """Carries out a command or answers a watch. An error is printed, and the REPL goes on."""
        text = line.text.rstrip()
        if is_blank(text):
            return
        self.terminal.clear()
        try:
            with log.timed("repl", f"`{text}`"):
                self._dispatch(Excerpt(text, line, lambda offset: offset))
        except SemdbgError as error:
            error.place = error.place or (line.place(0, len(text)) if line.path else None)
            self.terminal.report(error, None)
            self.status = self.status or (exit_status(error) if isinstance(error, LimitError) else BAD_INPUT)
        except Exception as error:  # a fault of ours stays inside its command
            if isinstance(error, MemoryError) or is_output_failure(error):
                raise
            self.terminal.report_fault("repl", error)
            self.status = INTERNAL_FAULT
        finally:
            self.terminal.clear()

    def _dispatch(self, line: Source) -> None:
        match = COMMAND.match(line.text)
        if match and match[1] in COMMANDS:
            found, argument = COMMANDS[match[1]], line.tail(match.end())
            needs_argument = found.usage and not found.usage.startswith("[")
            if (argument.text and not found.usage) or (needs_argument and not argument.text):
                raise InputError(f"usage: {match[1]} {found.usage}".strip(), line.place(*match.span(1)))
            found.action(self, self.watch_text(argument) if "WATCH" in found.usage else argument)
            return
        if match and (meant := self._misspelt_command(match[1], line)):
            raise InputError(f"unknown command {match[1]}: did you mean {meant}?", line.place(*match.span(1)))
        self.ask(self.watch_text(line))

    def watch_text(self, watch: Source) -> Source:
        """The text itself, or for `@FILE` that file's, as on the command line."""
        return read_source(self.locate(watch.tail(1))) if watch.text.startswith("@") else watch

    def _misspelt_command(self, word: str, line: Source) -> str | None:
        """The command that the line's first word is a typo of, unless the line makes sense as the program's code."""
        is_variable = self.loaded and word in dict(self.loaded.runtime.variables(self.depth))
        is_code = re.search(r"[({=]", line.text) and self._parses(line)
        if is_variable or is_code or len(word) <= 3:
            return None
        return closest(word, COMMANDS)

    def _parses(self, line: Source) -> bool:
        try:
            self.session.runtime.parse(line)
        except InputError:
            return False
        return True

    def ask(self, watch: Source) -> None:
        answer, _ = self.session.evaluate(watch, self.depth, effects=True)
        self._show_answer(answer, Delta(), _MOST_ROWS if self.is_interactive else None)

    def _show_answer(self, answer: Answer, delta: Delta, most: int | None, indent: str = "") -> None:
        for warning in grouped(answer.warnings):
            self.terminal.note(warning.render())
        width = self.terminal.width - len(indent)
        if lines := list(answer_lines(answer, self.session.evaluator.display, width, most, delta.gained, delta.lost)):
            self.terminal.say(indent + line for line in lines)

    def frame(self) -> Activation:
        return next(frame for frame in self.session.runtime.frames() if frame.depth == self.depth)

    def select(self, depth: int) -> None:
        self.depth = max(1, min(depth, self.session.runtime.depth))
        self.show_place()

    def show_place(self) -> None:
        frame = self.frame()
        heading = f"{frame.place.file}:{frame.place.line} in {frame.method}, step {self.session.runtime.step}"
        self.terminal.say([heading, printable(f"→ {frame.place.line:4} {frame.place.line_text.strip()}")])

    def show(self, stop: Stop) -> None:
        """Says where and why the program has stopped, and answers the standing watches there."""
        runtime, display = self.session.runtime, self.session.evaluator.display
        self.depth = runtime.depth
        for warning in runtime.child_warnings() if isinstance(runtime, Spawning) else ():
            self.terminal.warn(warning)
        if stop.milestone and stop.milestone.error:
            self.terminal.note(failed_test_text(runtime, stop.milestone))
        if runtime.failure:
            self.terminal.note(failure_text(runtime))
            self.status = self.status or exit_status(runtime.failure)
        elif stop.reason is Reason.END:
            self.terminal.say(f"the program has ended, at step {stop.step}")
        else:
            if stop.reason is not Reason.STEP:
                self.terminal.say(printable(f"stopped: {stop.description or 'paused'}"))
            for violation in stop.violations[:MOST_VIOLATIONS]:
                self.terminal.say(printable(f"  {violation_text(violation, display)}"))
            if stop.violations and (moment := runtime.moment(stop.step)):
                self.terminal.say(printable(f"  after line {moment.place.line}: {moment.place.line_text.strip()}"))
            self.show_place()
        self.show_watches()

    def show_watches(self, first: int = 0) -> None:
        for position, text in enumerate(self.watches[first:], first + 1):
            self.terminal.say(f"watch {position}: {text}")
            try:
                self._show_answer(*self.session.evaluate(text, self.depth), _MOST_WATCH_ROWS, indent="  ")
            except SemdbgError as error:
                self.terminal.say(printable(f"  {error.message}"))


def usages() -> dict[str, str]:
    """The usage of each command, by which the language server checks scripts."""
    return {name: found.usage for name, found in COMMANDS.items()}


@command(SESSION, "read", "FILE")
def _read(shell: Shell, name: Source) -> None:
    """Load a program, with the ontologies and shapes that go with it."""
    shell.load(Target(shell.locate(name)))
    shell.show_place()


@command(SESSION, "reada", "FILE")
def _read_and_run(shell: Shell, name: Source) -> None:
    """Load a program, and run it to its first breakpoint."""
    shell.load(Target(shell.locate(name)))
    COMMANDS["continue"].action(shell, Source(""))


@command(SESSION, "multiread", "PATH;PATH…")
def _read_several(shell: Shell, names: Source) -> None:
    """Load a program that is spread over several files."""
    paths = [shell.locate(Source(name.strip())) for name in names.text.split(";") if name.strip()]
    if not paths:
        raise InputError("multiread needs the names of files", names.place(0, len(names.text)))
    shell.load(Target(paths[0]), paths[1:])
    shell.show_place()


@command(SESSION, "reasoner", "[NAME]")
def _reasoner(shell: Shell, name: Source) -> None:
    """Reason with all axioms (owl), those of RDFS (rdfs) or none (off); or by owlrl (rl) or HermiT (dl)."""
    evaluator, choices = shell.session.evaluator, [*LEVELS, *CHOICES["reasoner"]]
    if name.text and name.text not in choices:
        raise InputError(f"the reasoner must be {either(choices)}", name.place(0, len(name.text)))
    if name.text:
        evaluator.reason(*((name.text, "closed") if name.text in LEVELS else ("owl", name.text)))
    own = evaluator.settings.reasoner
    shell.terminal.say(f"reasoner: {evaluator.level if own == 'closed' else own}")


@command(SESSION, "help", "[COMMAND]")
def _help(shell: Shell, name: Source) -> None:
    """List the commands, or describe one."""
    if name.text and name.text not in COMMANDS:
        raise InputError(f"there is no command {name.text}{did_you_mean(name.text, COMMANDS)}")
    chosen = [COMMANDS[name.text]] if name.text else list(dict.fromkeys(COMMANDS.values()))
    width = min(shell.terminal.width, 100)
    for group in (moving.MOVING, moving.STOPPING, asking.ASKING, asking.EXPLAINING, asking.LOOKING, SESSION):
        members = [found for found in chosen if found.group == group]
        if members:
            shell.terminal.say([group, *(line for found in members for line in found.help_lines(width))])
    if not name.text:
        shell.terminal.say("\nAny other line is a watch, such as: owl: Node and not Leaf")


@command(SESSION, "exit quit")
def _exit(shell: Shell, _: Source) -> None:
    """Leave."""
    shell.is_over = True
