import pytest

from tests.support.dap import Editor


@pytest.fixture
def editor():
    opened = Editor()
    yield opened
    opened.close()


@pytest.fixture
def write(tmp_path):
    def write_program(text, name="p.smol"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_program
