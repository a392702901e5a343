"""The commands and their arguments. Each imports its work when called, so that none pays for another's start-up."""

from __future__ import annotations

import gc
import io
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from semdbg import __version__
from semdbg.cli.options import with_settings
from semdbg.terminal import Terminal
from semdbg_knowledge.errors import LIMIT, SemdbgError, exit_status

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

QueryFormat = StrEnum("QueryFormat", "table json csv turtle")
CheckFormat = StrEnum("CheckFormat", "text json turtle junit")
DumpFormat = StrEnum("DumpFormat", "turtle ntriples jsonld dot svg")
Given = dict[str, Any]
Program = Annotated[Path, Argument(metavar="PROGRAM", help="A .smol file.", show_default=False)]
Target = Annotated[Path, Argument(metavar="TARGET", help="A program, or an RDF file.", show_default=False)]
At = Annotated[
    str | None,
    Option("--at", metavar="WHERE", help="end (the default), error, breakpoint[:K], line:N[:K], FILE:N[:K] or step:N."),
]


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"semdbg {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A semantic debugger: question a paused program with SPARQL, OWL and SHACL. Try: semdbg demo"""


@app.command()
@with_settings
def run(
    given: Given,
    program: Program,
    break_when: Annotated[
        list[str] | None, Option("--break-when", metavar="WATCH", help="Stop when this watch gains a row.")
    ] = None,
    at: Annotated[
        str | None, Option("--at", metavar="WHEN", help="When to test it: always (the default) or on-return[:METHOD].")
    ] = None,
) -> None:
    """Run a program."""
    from semdbg.cli.jobs import run_program

    raise typer.Exit(run_program(program, given, break_when or [], at))


@app.command()
@with_settings
def query(
    given: Given,
    target: Target,
    watch: Annotated[
        str, Argument(metavar="WATCH", help="SPARQL, owl: CLASS, shacl:, an expression, or @FILE.", show_default=False)
    ],
    at: At = None,
    form: Annotated[QueryFormat, Option("--format")] = QueryFormat.table,
) -> None:
    """Answer a watch."""
    from semdbg.cli.jobs import query_target

    raise typer.Exit(query_target(target, given, watch, at, form))


@app.command()
@with_settings
def check(
    given: Given,
    target: Target,
    never: Annotated[list[str] | None, Option("--never", metavar="WATCH", help="A watch that must not fire.")] = None,
    at: Annotated[
        list[str] | None,
        Option(
            "--at",
            metavar="WHERE",
            help="As for query, always or on-return[:METHOD]. Default: breakpoints and the end.",
        ),
    ] = None,
    form: Annotated[CheckFormat, Option("--format")] = CheckFormat.text,
    lenient: Annotated[
        bool, Option("--lenient", help="Go on when a name is unknown or there is nothing to check.")
    ] = False,
) -> None:
    """Check shapes and invariants, and name the statement that broke each."""
    from semdbg.cli.jobs import check_target

    raise typer.Exit(check_target(target, given | ({"lenient": True} if lenient else {}), never or [], at or [], form))


@app.command()
@with_settings
def dump(
    given: Given,
    target: Target,
    at: At = None,
    entailed: Annotated[bool, Option("--entailed", help="Add rule results and what the ontologies entail.")] = False,
    form: Annotated[DumpFormat, Option("--format")] = DumpFormat.turtle,
) -> None:
    """Print a state as RDF, or draw it."""
    from semdbg.cli.jobs import dump_target

    raise typer.Exit(dump_target(target, given, at, entailed, form))


@app.command()
@with_settings
def repl(
    given: Given,
    program: Annotated[Path | None, Argument(metavar="[PROGRAM]", help="A .smol file.", show_default=False)] = None,
    script: Annotated[Path | None, Option("--script", metavar="FILE", help="Commands to run first.")] = None,
) -> None:
    """Debug a program in the terminal."""
    from semdbg.repl.loop import run_repl

    raise typer.Exit(run_repl(program, given, script))


@app.command()
def dap(
    port: Annotated[
        int | None, Option("--port", min=0, max=65535, metavar="N", help="Listen on this loopback port; 0 picks one.")
    ] = None,
) -> None:
    """Speak the Debug Adapter Protocol on standard input and output."""
    from semdbg.targets import open_session
    from semdbg_dap.server import serve

    serve(open_session, port)


@app.command()
def demo() -> None:
    """Find the bug in a 2-3 tree with all three kinds of watch."""
    from semdbg.cli.demo import run_demo

    run_demo()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # History keeps millions of frames alive. At its usual pace, the collector walking them doubles the time of a run.
    gc.set_threshold(200_000, 50, 100)
    try:
        try:
            app(prog_name="semdbg")
        finally:
            sys.stdout.flush()
    except SemdbgError as error:
        Terminal().report(error, None)
        sys.exit(exit_status(error))
    except MemoryError:
        Terminal().note("semdbg: error: out of memory; a lower --max-history keeps less of the run")
        sys.exit(LIMIT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
