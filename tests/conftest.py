import os

import pytest

from tests.support.programs import Opened

# semdbg would run the tests' programs in whatever environment the developer has active.
for variable in ("VIRTUAL_ENV", "CONDA_PREFIX", "CONDA_DEFAULT_ENV"):
    os.environ.pop(variable, None)


@pytest.fixture
def program(tmp_path):
    """Opens a SMOL text, with an ontology and shapes in Turtle, and other settings."""

    def open_program(text, ontology=None, shapes=None, **settings):
        return Opened.from_text(tmp_path, text, ontology, shapes, **settings)

    return open_program
