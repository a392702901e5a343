"""The pytest fixture `semdbg`: the library, with the settings of the project's config."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from semdbg.api.runs import Run
    from semdbg.api.states import Given, State


class Configured:
    """What the fixture gives a test: `lift`, `assert_conforms` and `load`, with the project's settings filled in.

    The config is the nearest above the test's file, as for a program.
    """

    def __init__(self, test_file: Path) -> None:
        self._file = test_file

    def lift(self, *roots: object, ontologies: Given | None = None, shapes: Given | None = None, **given: Any) -> State:
        from semdbg.api.states import lift_for
        from semdbg_knowledge.config.settings import read_settings, settings_for

        settings = settings_for(self._file, read_settings(given, Path()))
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
