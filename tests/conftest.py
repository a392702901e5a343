import pytest

from tests.support.programs import Opened


@pytest.fixture
def program(tmp_path):
    """Opens a SMOL text, with an ontology and shapes in Turtle, and other settings."""

    def open_program(text, ontology=None, shapes=None, **settings):
        return Opened.from_text(tmp_path, text, ontology, shapes, **settings)

    return open_program
