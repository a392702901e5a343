"""The entry point `main`, and every command of the command line with its arguments.

To add a command, declare it here under `@app.command()`; its docstring is its help. Put its work in another module of
this folder, and import that inside the function, so that no command pays for another's start-up. A command on a
program or a data file takes `with_target` and `with_settings`, and opens it with a `jobs.Job`.

To add an output format, see `semdbg_debugger/output/__init__.py`. The REPL's commands are in `semdbg/repl/`.
"""

from __future__ import annotations

import gc
import io
import os
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import argument, option

from semdbg import __version__
from semdbg.cli.options import LoggedCommand, format_option, with_settings, with_target
from semdbg.terminal import INTERNAL_FAULT, Terminal, allow_escape_codes, is_closed_pipe, is_output_failure
from semdbg_debugger import log
from semdbg_knowledge.source.errors import BAD_INPUT, INTERRUPTED, LIMIT, SemdbgError, exit_status

if TYPE_CHECKING:
    from semdbg.targets import Target

Given = dict[str, Any]  # the settings that the user gave as flags, which outrank the config file's
_COMPLETE = "_SEMDBG_COMPLETE"
_DUMP_FORMATS = ("turtle", "ntriples", "jsonld", "rdfxml", "dot", "svg")
_FILE = click.Path(path_type=Path, readable=False)
_at = option(
    "--at",
    metavar="WHERE",
    help="end (the default), error, breakpoint[:K], test[:K|:NAME], line:N[:K], FILE:N[:K] or step:N.",
)
_explain = option("--explain", is_flag=True, help="Also show how the query is answered: its SPARQL, and its plan.")


@click.group(context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110})
@click.version_option(__version__, message="%(prog)s %(version)s")
def app() -> None:
    """A semantic debugger: question a paused program with SPARQL, OWL and SHACL. Try: semdbg demo"""


app.command_class = LoggedCommand


@app.command()
@with_target("PROGRAM")
@option("--break-when", multiple=True, metavar="WATCH", help="Stop when this watch gains a row.")
@option("--at", metavar="WHEN", help="When to test that: always (the default) or on-return[:METHOD].")
@option("--on", type=_FILE, metavar="DATA", help="The thesaurus or RDF file that OML rules rewrite.")
@option("--output", type=_FILE, metavar="FILE", help="Where the rewritten data goes. [standard output]")
@_explain
@with_settings
def run(given: Given, target: Target, break_when: tuple[str, ...], at: str | None, **others: Any) -> int:
    """Run a program, or a file of HOOT, OML or O²LDM."""
    from semdbg.cli.executing import execute, refuse_others
    from semdbg.cli.jobs import run_program
    from semdbg.targets import RUNTIMES
    from semdbg_notations.registry import entry_for

    options = {f"--{name}": value for name, value in others.items()}
    if target.path.suffix.lower() not in RUNTIMES and (entry := entry_for(target.path)):
        return execute(
            entry, target.path, given, options | {"--break-when": break_when, "--at": at, "--": target.arguments}
        )
    refuse_others(target.path, options, ())
    return run_program(target, given, break_when, at)


@app.command()
@with_target("TARGET")
@argument("watch")
@_at
@format_option("table", "json", "csv", "turtle")
@_explain
@with_settings
def query(given: Given, target: Target, watch: str, at: str | None, form: str, explain: bool) -> int:
    """Answer a watch on a program or a data file.

    WATCH is a SPARQL query, "owl: CLASS", "shacl:", text after "concept:", "hoot:", "oml:" or "ldm:", an expression
    of the program's language, or @FILE.
    """
    from semdbg.cli.jobs import query_target

    return query_target(target, given, watch, at, form, explain)


@app.command()
@with_target("TARGET")
@option("--never", multiple=True, metavar="WATCH", help="A watch that must not fire.")
@option(
    "--at",
    multiple=True,
    metavar="WHERE",
    help="As for query, or always, or on-return[:METHOD]. [breakpoint, test, end]",
)
@format_option("text", "json", "turtle", "junit", "sarif")
@option("--infer", "infers", is_flag=True, help="Also report what breaks an invariant that the run had kept.")
@option("--verbose", is_flag=True, help="Give each violation an entry of its own, and shorten nothing.")
@option("--lenient", is_flag=True, help="Go on when a name is unknown or there is nothing to check.")
@with_settings
def check(
    given: Given,
    target: Target,
    never: tuple[str, ...],
    at: tuple[str, ...],
    form: str,
    verbose: bool,
    lenient: bool,
    infers: bool,
) -> int:
    """Check invariants, and name the statement that broke each and the lines to suspect."""
    from semdbg.cli.checking import check_target

    if lenient:
        given = {**given, "lenient": True}
    return check_target(target, given, never, at, form, verbose, infers)


@app.command()
@with_target("TARGET")
@_at
@option("--entailed", is_flag=True, help="Add rule results and what the ontologies entail.")
@option("--format", "form", type=click.Choice(_DUMP_FORMATS), help="[that of --output's extension, else turtle]")
@option("--to", metavar="URL", help="Send it to a store, by the Graph Store Protocol. Needs --allow-host.")
@option("--output", type=_FILE, metavar="FILE", help="Write it to this file, whole or not at all.")
@with_settings
def dump(
    given: Given, target: Target, at: str | None, entailed: bool, form: str | None, to: str | None, output: Path | None
) -> int:
    """Print a state as RDF, draw it, or send it to a store."""
    from semdbg.cli.writing import dump_target

    return dump_target(target, given, at, entailed, form, to, output)


@app.command()
@with_target("TARGET")
@option(
    "--at",
    multiple=True,
    metavar="WHERE",
    help="As for query, but each time; or on-return[:METHOD]. [breakpoint, test, end]",
)
@option("--output", type=_FILE, metavar="FILE", help="A new file for the shapes. [standard output]")
@option("--evidence", type=_FILE, metavar="FILE", help="Add to what earlier runs have left in this file.")
@with_settings
def infer(given: Given, target: Target, at: tuple[str, ...], output: Path | None, evidence: Path | None) -> int:
    """Write shapes that a correct run satisfies, for you to edit."""
    from semdbg.cli.writing import infer_shapes

    return infer_shapes(target, given, at, output, evidence)


@app.command("types")
@with_target("PROGRAM")
@with_settings
def type_hints(given: Given, target: Target) -> int:
    """Print the shapes that a Python program's type hints stand for."""
    from semdbg.cli.type_hints import print_type_shapes

    return print_type_shapes(target, given)


@app.command()
@with_target("[PROGRAM]")
@option("--script", type=_FILE, help="Commands to run first.")
@option("--at", metavar="WHERE", help="Run to this place first, as for query.")
@with_settings
def repl(given: Given, target: Target | None, script: Path | None, at: str | None) -> int:
    """Debug a program in the terminal."""
    from semdbg.repl.loop import run_repl

    return run_repl(target, given, script, at)


@app.command()
@option("--port", type=click.IntRange(0, 65535), metavar="N", help="Listen on this loopback port; 0 picks one.")
@option("--language", type=click.Choice(["python", "smol", "concept"]), help="Offer only its exception filters.")
def dap(port: int | None, language: str | None) -> None:
    """Speak the Debug Adapter Protocol."""
    from semdbg.targets import EditorOpener
    from semdbg_dap.server import serve

    serve(EditorOpener(), port, language)


@app.command()
@argument("paths", nargs=-1, required=True, type=_FILE, metavar="PATH...")
@option("--strict", is_flag=True, help="Exit 1 on a warning too.")
def lint(paths: tuple[Path, ...], strict: bool) -> None:
    """Find mistakes in programs, queries, ontologies and shapes."""
    from semdbg.cli.lint import run_lint

    raise click.exceptions.Exit(run_lint(paths, strict))


@app.command()
@option("--stdio", is_flag=True, hidden=True, expose_value=False)  # what many editors pass; it is the only way
def lsp() -> None:
    """Speak the Language Server Protocol."""
    from semdbg.repl.shell import usages
    from semdbg_lsp.server import serve

    raise click.exceptions.Exit(serve(usages(), __version__))


@app.command()
def demo() -> None:
    """Find the bug in a 2-3 tree with all three kinds of watch."""
    from semdbg.cli.demo import run_demo

    run_demo()


@app.command()
def doctor() -> None:
    """Say what is installed, and what each extra needs."""
    from semdbg.cli.doctor import run_doctor

    raise click.exceptions.Exit(run_doctor())


@app.command()
@argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a script for Tab completion.

    Load it with: eval "$(semdbg completion bash)"
    """
    from click.shell_completion import shell_complete

    shell_complete(app, {}, "semdbg", _COMPLETE, f"{shell}_source")


def tune_collector() -> None:
    """Makes the garbage collector run rarely, or it would walk history's millions of frames over and over."""
    gc.set_threshold(200_000, 50, 100)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would turn each LF into CRLF, and so the CRLF of CSV into a blank row.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    allow_escape_codes()
    tune_collector()
    threading.excepthook = _report_thread_fault
    try:
        status = _run(sys.argv[1:])
        sys.stdout.flush()
    except Exception as error:
        if isinstance(error, OSError) and is_output_failure(error):
            status = _give_up_output(error)
        else:
            Terminal().report_fault("cli", error)
            status = INTERNAL_FAULT
    log.write("cli", f"exit status {status}")
    gc.freeze()  # or Python would walk the whole heap and history once more as it shuts down
    sys.exit(status)


def _give_up_output(error: OSError) -> int:
    """Discards what is still to be printed, and gives the exit status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if is_closed_pipe(error):
        return 141
    Terminal().note(f"semdbg: error: cannot write the output: {os.strerror(error.errno or 0).lower()}")
    return BAD_INPUT


def _report_thread_fault(failure: threading.ExceptHookArgs) -> None:
    if isinstance(failure.exc_value, Exception):
        Terminal().report_fault("cli", failure.exc_value)


def _run(arguments: list[str]) -> int:
    """Runs a command, and gives its exit status.

    This replaces click's `app.main`, which gives Ctrl-C and a closed pipe the status 1 that means a violation here.
    """
    if instruction := os.environ.get(_COMPLETE):
        from click.shell_completion import shell_complete

        return shell_complete(app, {}, "semdbg", _COMPLETE, instruction)
    # What follows -- is the debugged program's, and reaches `with_target` as the context's object.
    cut = arguments.index("--") if "--" in arguments and arguments[0] != "lint" else len(arguments)
    try:
        with app.make_context("semdbg", arguments[:cut], obj=arguments[cut + 1 :]) as context:
            app.invoke(context)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except SemdbgError as error:
        Terminal().report(error, None)
        return exit_status(error)
    except MemoryError as error:
        log.write("cli", "out of memory", error)
        Terminal().note("semdbg: error: out of memory; a lower --max-history keeps less of the run")
        return LIMIT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
