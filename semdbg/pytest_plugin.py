"""The plugin that pytest loads: the flag `--semdbg`, which checks each test, and the fixture `semdbg`.

Every run of pytest imports this file, so it imports nothing more of semdbg until one of the two is used.
"""

from __future__ import annotations

import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    import argparse

    from semdbg.api.runs import Run
    from semdbg.api.states import Given, State


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("semdbg")
    group.addoption(
        "--semdbg",
        action="store_true",
        help="Check the project's shapes, and its type hints if `types` is set, after each test.",
    )
    group.addoption(
        "--semdbg-flags",
        action="append",
        default=[],
        metavar="FLAGS",
        help='Like --semdbg, with flags of `semdbg check`, as in --semdbg-flags="--types --shapes rules.ttl".',
    )


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    _start(early_config, early_config.known_args_namespace)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """If a conftest.py has loaded this plugin, or has set the option, this is the first chance."""
    _start(config, config.option)


def _start(config: pytest.Config, options: argparse.Namespace) -> None:
    """If the options ask for it, has this process recorded and checked from here on, unless it is already."""
    runs_tests = not any(getattr(options, name, False) for name in ("help", "version", "collectonly"))
    if not (options.semdbg or options.semdbg_flags) or not runs_tests:
        return
    try:
        flags = [flag for text in options.semdbg_flags for flag in _words(text)]
    except ValueError as error:
        raise pytest.UsageError(f"--semdbg-flags: {str(error).lower()}") from None
    checker = [sys.executable, "-P", "-m", "semdbg.cli.pytest_checker"]
    command = [*checker, "check", *flags, "--", str(config.rootpath), *options.file_or_dir]

    from semdbg_pyheap.probe import boot

    preloaded = set(sys.modules)
    boot.load("recording.checked_run").start(config, command, preloaded)


def _words(text: str) -> list[str]:
    """Splits flags as a shell would. On Windows a backslash separates folders, and escapes nothing."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.escape = ""
    return list(lexer)


class Configured:
    """What the fixture gives a test: `lift`, `assert_conforms` and `load`, with the project's settings filled in.

    The config is the nearest above the test's file, as for a program.
    """

    def __init__(self, test_file: Path) -> None:
        self._file = test_file

    def lift(self, *roots: object, ontologies: Given | None = None, shapes: Given | None = None, **given: Any) -> State:
        from semdbg.api.runs import issue_warning
        from semdbg.api.states import lift_for
        from semdbg_knowledge.config.settings import read_settings, settings_for

        settings = settings_for(self._file, read_settings(given, Path()), warn=issue_warning)
        ontologies = settings.ontologies if ontologies is None else ontologies
        shapes = settings.shapes if shapes is None else shapes
        return lift_for(str(self._file), roots, ontologies, shapes, vars(settings))

    def assert_conforms(self, root: object, shapes: Given | None = None, **given: Any) -> None:
        __tracebackhide__ = True
        self.lift(root, shapes=shapes, **given).assert_conforms()

    def load(self, program: str | os.PathLike[str], **settings: Any) -> Run:
        from semdbg.api.runs import load

        return load(program, **settings)


@pytest.fixture(name="semdbg")
def configured(request: pytest.FixtureRequest) -> Configured:
    """semdbg's lift, assert_conforms and load, with the ontologies and shapes of the project's config."""
    return Configured(request.path)
