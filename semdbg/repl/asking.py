"""The commands that question the paused program."""

from __future__ import annotations

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg.repl.commands import command, number
from semdbg.repl.outline import outline_lines
from semdbg.repl.plotting import plot_lines
from semdbg_debugger.output.picture import heap_nodes
from semdbg_debugger.output.report_text import report_lines
from semdbg_debugger.output.text import stack_lines
from semdbg_knowledge.rdf.tokens import first_token
from semdbg_knowledge.source.errors import InputError, counted, grouped, printable
from semdbg_knowledge.source.files import read_source, write_whole
from semdbg_knowledge.source.places import Excerpt, Source
from semdbg_knowledge.watches.reports import Report, examine

if TYPE_CHECKING:
    from semdbg.repl.shell import Shell

ASKING, EXPLAINING, LOOKING = "Asking", "Explaining", "Looking around"
_MOST_OBJECTS = 50


def _labelled(label: str, body: Source) -> Source:
    """The body with a label before it, such as `owl: `. Errors still point into what the user typed."""
    return Excerpt(label + body.text, body, lambda offset: max(0, offset - len(label)))


@command(ASKING, "eval query q p", "WATCH")
def _evaluate(shell: Shell, watch: Source) -> None:
    """Answer a watch, or run a statement. The command's name may be left out."""
    shell.ask(watch)


@command(ASKING, "ask", "QUERY")
def _ask(shell: Shell, query: Source) -> None:
    """Answer a SPARQL ASK; the word ASK may be left out."""
    first = first_token(query.text)
    if first.kind in ("variable", "name", "iri", "parameter"):
        raise InputError("the pattern of an ASK stands in braces: ask { … }", query.place(0, len(query.text)))
    shell.ask(_labelled("ASK ", query) if first.keyword in ("{", "WHERE") else query)


@command(ASKING, "plot", "UNIT PORT [FROM TO]")
def _plot(shell: Shell, argument: Source) -> None:
    """Chart a port's history. UNIT is a role, or a variable."""
    shell.terminal.say(plot_lines(shell.session, argument, shell.terminal.width))


@command(ASKING, "query-file", "FILE")
def _query_file(shell: Shell, name: Source) -> None:
    """Answer the watch in a file."""
    shell.ask(read_source(shell.locate(name)))


@command(ASKING, "class", "EXPRESSION")
def _class(shell: Shell, expression: Source) -> None:
    """List the members of a class; the same as owl: EXPRESSION."""
    shell.ask(_labelled("owl: ", expression))


@command(ASKING, "validate", "[FILE]")
def _validate(shell: Shell, name: Source) -> None:
    """List the violations of the loaded shapes, or of a file's; the same as shacl: FILE."""
    shell.ask(_labelled("shacl: ", name))


@command(ASKING, "consistency")
def _consistency(shell: Shell, _: Source) -> None:
    """Check the axioms of the ontology."""
    evaluator = shell.session.evaluator
    report = examine(evaluator, evaluator.axioms())
    if report.violations:
        _report(shell, report)
    else:
        shell.terminal.say("consistent")


@command(ASKING, "watch", "[WATCH]")
def _watch(shell: Shell, watch: Source) -> None:
    """Answer a watch at every stop, with what it gained and lost; with none, list them."""
    if watch.text:
        shell.session.evaluator.parse(watch)
        shell.watches.append(watch.text)
    shell.show_watches(len(shell.watches) - 1 if watch.text else 0)


@command(ASKING, "unwatch", "[N]")
def _unwatch(shell: Shell, which: Source) -> None:
    """Remove a watch, or all."""
    if not which.text:
        shell.watches.clear()
    elif 1 <= number(which) <= len(shell.watches):
        del shell.watches[number(which) - 1]
    else:
        raise InputError(f"there is no watch {which.text}")


@command(EXPLAINING, "blame check", "[WATCH]")
def _blame(shell: Shell, watch: Source) -> None:
    """Name the statement since which each row has held; with no watch, each violation."""
    _report(shell, shell.session.blame(watch, shell.depth))


def _report(shell: Shell, report: Report) -> None:
    for warning in grouped(report.warnings):
        shell.terminal.note(warning.render())
    shell.terminal.say(report_lines(report, shell.session.evaluator.display))


@command(EXPLAINING, "why", "OBJECT CLASS")
def _why(shell: Shell, argument: Source) -> None:
    """Say which conditions of a class an object meets and misses, or from which facts it was derived."""
    shell.terminal.say(shell.session.why(argument.text, shell.depth))


@command(EXPLAINING, "who", "OBJECT.FIELD")
def _who(shell: Shell, field: Source) -> None:
    """Name the statement that last wrote a field."""
    shell.terminal.say(shell.session.who(field.text, shell.depth))


@command(EXPLAINING, "origin", "OBJECT.FIELD|VARIABLE")
def _origin(shell: Shell, holder: Source) -> None:
    """Follow a value back to the line that made it."""
    shell.terminal.say(shell.session.origin(holder.text, shell.depth))


@command(LOOKING, "stack where")
def _stack(shell: Shell, _: Source) -> None:
    """Show the call stack."""
    shell.terminal.say(stack_lines(shell.session.runtime.frames()))


@command(LOOKING, "up", "[N]")
def _up(shell: Shell, count: Source) -> None:
    """Select the calling frame."""
    shell.select(shell.depth - number(count, 1))


@command(LOOKING, "down", "[N]")
def _down(shell: Shell, count: Source) -> None:
    """Select the called frame."""
    shell.select(shell.depth + number(count, 1))


@command(LOOKING, "locals")
def _locals(shell: Shell, _: Source) -> None:
    """Show the variables of the selected frame."""
    display, width = shell.session.evaluator.display, shell.terminal.width
    variables = shell.session.runtime.variables(shell.depth)
    shell.terminal.say(printable(f"{name} = {display.full(value, width - len(name) - 3)}") for name, value in variables)


@command(LOOKING, "list")
def _list(shell: Shell, _: Source) -> None:
    """Show the source around the selected frame's statement."""
    place = shell.frame().place
    source = place.outermost().source
    lines = range(max(1, place.line - 5), min(len(source.line_starts), place.line + 5) + 1)
    shell.terminal.say(
        printable(f"{'→' if line == place.line else ' '} {line:4} {source.line_text(line)}") for line in lines
    )


@command(LOOKING, "examine e")
def _examine(shell: Shell, _: Source) -> None:
    """Show the frames and the objects."""
    evaluator = shell.session.evaluator
    nodes = heap_nodes(evaluator)
    shell.terminal.say(
        printable(evaluator.display.marked(node, shell.terminal.width)) for node in islice(nodes, _MOST_OBJECTS)
    )
    if len(nodes) > _MOST_OBJECTS:
        shell.terminal.say(f"… and {counted(len(nodes) - _MOST_OBJECTS, 'other')}; dump shows them all")


@command(LOOKING, "info")
def _info(shell: Shell, _: Source) -> None:
    """Show the program's classes, and the files that are loaded with it."""
    shell.terminal.say(map(printable, outline_lines(shell.session.evaluator)))


@command(LOOKING, "dump", "[--entailed] [FILE]")
def _dump(shell: Shell, argument: Source) -> None:
    """Print the state as Turtle, or save it as .ttl, .nt, .jsonld, .dot or .svg."""
    from semdbg.dumps import BY_EXTENSION, dump_state

    name = argument.text.removeprefix("--entailed").strip().strip("\"'")
    form = BY_EXTENSION.get(Path(name).suffix.lower()) if name else "turtle"
    if form is None:
        raise InputError(
            f"a dump's name must end in one of {', '.join(BY_EXTENSION)}", argument.place(0, len(argument.text))
        )
    chunks = dump_state(shell.session.evaluator, form, argument.text.startswith("--entailed"))
    if name:
        write_whole(Path(name), chunks)
        shell.terminal.say(f"wrote {name}")
    else:
        shell.terminal.emit(chunks)
